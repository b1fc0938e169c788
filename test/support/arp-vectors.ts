import { readFileSync } from 'node:fs';
import path from 'node:path';
import { keyFromSeed } from '../../lib/arp/keys';
import { signJson } from '../../lib/arp/signatures';
import { signedFields, type ConnectionToken } from '../../lib/arp/token';

export const vector = (name: string): any =>
  JSON.parse(readFileSync(path.join(__dirname, `../fixtures/arp/${name}.json`), 'utf8'));

function party(name: 'alpha' | 'beta') {
  const keys = vector('keys')[name];
  return {
    did: keys.agentDid as string,
    principal: keys.ownerDid as string,
    agentKey: keyFromSeed(Buffer.from(keys.agentSeedHex, 'hex')),
    principalKey: keyFromSeed(Buffer.from(keys.ownerSeedHex, 'hex')),
    seeds: { agentKey: keys.agentSeedHex as string, principalKey: keys.ownerSeedHex as string },
  };
}

export const [alpha, beta] = [party('alpha'), party('beta')];

/** The reference's token with `changes`, signed again. */
export function signedToken(
  changes: Partial<ConnectionToken> = {},
  signers: Pick<typeof alpha, 'principal' | 'principalKey'>[] = [alpha, beta],
): ConnectionToken {
  const fields = signedFields({ ...vector('connection-token').token, ...changes });
  const sigs = signers.map(({ principal, principalKey }) => [
    principal,
    signJson(fields, principalKey),
  ]);
  return { ...fields, sigs: Object.fromEntries(sigs) };
}
