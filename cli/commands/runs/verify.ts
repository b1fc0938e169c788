import { readExport, readExportedEvents } from '../../../lib/audit/export-file';
import { readKeys } from '../../../lib/audit/receipts/read-keys';
import { verifyExport } from '../../../lib/audit/receipts/verify';
import { verifyGuardChains } from '../../../lib/audit/verify-chains';
import { loadConfig } from '../../../lib/config';
import { RECEIPT_KEYS_PATH } from '../../../lib/records/receipt';
import { ConveneError } from '../../../lib/util/errors';
import { oneLine, printJson } from '../../output/terminal';
import { resolveRun } from '../../server/find-run';
import { serverUrl } from '../../server/find-server';

export interface VerifyOptions {
  keys?: string;
  requireSeal?: boolean;
  json?: boolean;
}

const PROBLEMS_SHOWN = 5;

export async function receipt(id: string): Promise<void> {
  const { client, run } = await resolveRun(id);
  printJson(await client.call('GET /runs/:id/receipt', { params: { id: run.id } }));
}

export async function verify(file: string, options: VerifyOptions): Promise<void> {
  const exported = readExport(file);
  const keysFrom = options.keys ?? publishedKeysUrl();
  const verification = verifyExport(exported, await readKeys(keysFrom), options);
  const { verified, checks, attested, sealed, warnings, notCovered } = verification;
  if (!verified) process.exitCode = 1;
  if (options.json) return printJson({ ...verification, keysFrom });

  for (const [name, problems] of Object.entries(checks)) {
    console.log(`${problems.length === 0 ? 'ok    ' : 'FAILED'}  ${name}`);
    for (const problem of problems.slice(0, PROBLEMS_SHOWN))
      console.log(`        ${oneLine(problem)}`);
    const more = problems.length - PROBLEMS_SHOWN;
    if (more > 0) console.log(`        and ${more} more`);
  }
  if (!verified) return console.log(`\nNot verified, with the keys from ${oneLine(keysFrom)}.`);
  const { sessionId } = (attested ?? sealed)!;
  const lines = [
    `Verified: session ${sessionId} decided "${attested?.commitment.action ?? sealed?.action}".`,
    attested && `Signed by ${attested.issuer} with the key ${attested.keyId} from ${keysFrom}.`,
    sealed && `Sealed at ${sealed.sealedAt} with the key ${sealed.keyId} from ${keysFrom}.`,
    ...warnings.map((warning) => `WARNING: ${warning}`),
    ...notCovered.map((part) => `Not covered: ${part}`),
  ];
  console.log(`\n${lines.flatMap((line) => (line ? oneLine(line) : [])).join('\n')}`);
}

function publishedKeysUrl(): string {
  const url = serverUrl(loadConfig());
  if (url) return url.replace(/\/+$/, '') + RECEIPT_KEYS_PATH;
  throw new ConveneError(
    'VALIDATION_ERROR',
    `No server is up to ask for its keys. Give --keys a copy of its ${RECEIPT_KEYS_PATH}, or its URL.`,
  );
}

export function verifyAudit(file: string, { json }: { json?: boolean }): void {
  const { events, lastSeq } = readExportedEvents(file);
  const audit = verifyGuardChains(events, lastSeq);
  const { isIntact, chains, problems, warnings } = audit;
  if (!isIntact) process.exitCode = 1;
  if (json) return printJson(audit);

  const lines = [
    ...chains.map(
      ({ participant, entries, head }) => `${participant}: entry ${entries} is ${head}`,
    ),
    ...warnings.map((warning) => `warning: ${warning}`),
    ...problems.map((problem) => `error: ${problem}`),
  ];
  for (const line of lines) console.log(oneLine(line));
  if (!isIntact) console.log('The audit trail is NOT intact.');
  else console.log(chains.length > 0 ? 'The audit trail is intact.' : 'No guard made an entry.');
}
