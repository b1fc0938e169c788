import { existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import type { BodyOf, ResponseOf } from '../../../api/route-types';
import { tokenOf, toPayload } from '../../../lib/arp/token';
import { problemsError } from '../../../lib/scenario/problem';
import { readDocument } from '../../../lib/scenario/reading/document';
import { quote } from '../../../lib/scenario/values';
import { ConveneError } from '../../../lib/util/errors';
import { decodeText, readTextFile } from '../../../lib/util/text-file';
import { printTable } from '../../output/table';
import { oneLine, printJson } from '../../output/terminal';
import { withArpServer } from './server';
import { formatTerms } from './terms';

export interface OutputOptions {
  json?: boolean;
}

export interface InitOptions extends OutputOptions {
  url?: string;
  name?: string;
  description?: string;
  agentKey?: string;
  principalKey?: string;
  changeDomain?: boolean;
}

export interface InviteOptions extends OutputOptions {
  panel?: string[];
  scenario?: string[];
  live?: boolean;
  policy?: string;
  obligations?: string;
  purpose?: string;
  expiresIn?: string;
  replaces?: string;
}

export interface AcceptOptions extends OutputOptions {
  yes?: boolean;
}

type Identity = Omit<ResponseOf<'POST /admin/arp/init'>, 'isNew'>;
type Obligations = BodyOf<'POST /admin/arp/invite'>['obligations'];

export async function init(
  domain: string | undefined,
  { json, agentKey, principalKey, ...rest }: InitOptions,
): Promise<void> {
  const body = {
    ...rest,
    domain,
    agentKey: readKeyFile('--agent-key', agentKey),
    principalKey: readKeyFile('--principal-key', principalKey),
  };
  const identity = await withArpServer((client) => client.call('POST /admin/arp/init', { body }));
  if (json) return printJson(identity);
  console.log(identity.isNew ? 'ARP is on.' : 'ARP is on already, and its keys are unchanged.');
  printIdentity(identity);
}

function readKeyFile(flag: string, file: string | undefined): string | undefined {
  if (file === undefined) return undefined;
  if (existsSync(file)) return readTextFile(file);
  // The value is left out, because it may be the key itself.
  throw new ConveneError('VALIDATION_ERROR', `${flag} must name a file that exists.`);
}

export async function rotate({ json }: OutputOptions): Promise<void> {
  const identity = await withArpServer((client) => client.call('POST /admin/arp/rotate'));
  if (json) return printJson(identity);
  console.log(`Revoked the key ${identity.revokedFingerprint}.`);
  console.log('Connections keep working. Of the DNS records, only _did has changed.');
  printIdentity(identity);
}

function printIdentity({ did, principal, publicKey, url, dnsRecords, warnings }: Identity): void {
  console.log(`\nAgent      ${did}\nKey        ${publicKey}`);
  console.log(`Principal  ${principal}\nURL        ${url}`);
  console.log('\nPublish these DNS records:\n');
  for (const { name, value } of dnsRecords) {
    // One string of a TXT record holds 255 bytes.
    const strings = value.match(/.{1,255}/g)!.map((part) => `"${part}"`);
    console.log(`${name}. IN TXT ${strings.join(' ')}`);
  }
  for (const warning of warnings) console.error(`\nWarning: ${warning}`);
}

export async function invite(
  audience: string,
  { json, panel, scenario, policy, obligations, ...rest }: InviteOptions,
): Promise<void> {
  const body = {
    ...rest,
    audience,
    panels: panel,
    scenarios: scenario,
    policy: policy === undefined ? undefined : readTextFile(policy),
    obligations: obligations === undefined ? undefined : readObligations(obligations),
  };
  const invitation = await withArpServer((client) =>
    client.call('POST /admin/arp/invite', { body }),
  );
  if (json) return printJson(invitation);
  // Only the link goes to stdout, so that a script can take it.
  console.error(formatTerms(tokenOf(invitation.proposal), 'subject'));
  console.error(
    `\nSend this link to the owner of ${invitation.proposal.audience}. ` +
      'Then give the token that they return to convene arp accept.\n',
  );
  console.log(invitation.link);
}

function readObligations(file: string): Obligations {
  const { tree, problems } = readDocument(file);
  if (problems.length > 0) throw problemsError('VALIDATION_ERROR', problems);
  if (Array.isArray(tree.value)) return tree.value as Obligations;
  throw new ConveneError('VALIDATION_ERROR', `${file} must hold a list of {type, params}.`);
}

export async function accept(given: string, { yes, json }: AcceptOptions): Promise<void> {
  const body = { pairing: await readPairingText(given) };
  const { connection } = await withArpServer(async (client) => {
    const { token, role } = await client.call('POST /admin/arp/review', { body });
    console.error(`${formatTerms(token, role)}\n`);
    if (!yes) await askForConsent(given !== '-' && process.stdin.isTTY && process.stderr.isTTY);
    return client.call('POST /admin/arp/accept', { body });
  });
  if (json) return printJson({ connection });
  const { connection_id, peer_did, role, token } = connection;
  console.error(`Paired with ${peer_did} as ${connection_id}.`);
  if (role === 'subject') return;
  console.error('Send this token to its owner. Calls are answered once they have accepted it.\n');
  console.log(toPayload(token));
}

async function readPairingText(given: string): Promise<string> {
  if (given === '-') return decodeText(await buffer(process.stdin), 'standard input');
  if (existsSync(given)) return readTextFile(given);
  // A payload has no dot or slash, and a link or JSON has one of these other characters.
  if (/[./]/.test(given) && !/[{?#=]/.test(given))
    throw new ConveneError(
      'VALIDATION_ERROR',
      `${quote(given)} is no file, and no link with an invitation.`,
    );
  return given;
}

async function askForConsent(hasTerminal: boolean): Promise<void> {
  const refusal = (why: string): ConveneError =>
    new ConveneError('VALIDATION_ERROR', `Nothing was accepted. ${why}`);
  if (!hasTerminal) throw refusal('There is no terminal to ask on: add --yes to consent.');
  const prompt = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    prompt.once('close', () => resolve('')).question('Pair on these terms? [y/N] ', resolve);
  });
  prompt.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw refusal('The answer was not yes.');
}

export async function list({ json }: OutputOptions): Promise<void> {
  const { connections } = await withArpServer((client) => client.call('GET /admin/connections'));
  if (json) return printJson({ connections });
  if (connections.length === 0) return console.log('No connections. See convene arp invite.');
  printTable(connections, {
    id: ({ connection_id }) => connection_id,
    peer: ({ peer_did }) => peer_did,
    direction: ({ role }) => (role === 'subject' ? 'calls us' : 'we call it'),
    status: ({ status }) => status,
    expires: ({ expires_at }) => expires_at.slice(0, 10),
    purpose: ({ purpose }) => purpose,
  });
}

export async function show(id: string, { json }: OutputOptions): Promise<void> {
  const { connection } = await withArpServer((client) =>
    client.call('GET /admin/connections/:id', { params: { id } }),
  );
  if (json) return printJson({ connection });
  const { status, reason, token, role } = connection;
  console.log(`Status      ${status}${reason ? ` (${oneLine(reason)})` : ''}`);
  console.log(`${formatTerms(token, role)}\nToken\n${toPayload(token)}`);
}

export async function change(
  verb: 'revoke' | 'suspend' | 'resume',
  id: string,
  { json, reason }: OutputOptions & { reason?: string },
): Promise<void> {
  const params = { id };
  const { connection } = await withArpServer(async (client) => {
    if (verb === 'resume') await client.call('POST /admin/connections/:id/resume', { params });
    else await client.call(`POST /admin/connections/:id/${verb}`, { params, body: { reason } });
    return client.call('GET /admin/connections/:id', { params });
  });
  if (json) return printJson({ connection });
  console.log(`${id}, with ${connection.peer_did}, is ${connection.status}.`);
}
