import { readExportedEvents } from '../../lib/audit/export-file';
import { verifyGuardChains } from '../../lib/audit/verify-chains';
import { oneLine, printJson } from '../terminal';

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
