// What a receipt proves by itself, as RFC-MACP-0013 defines it.
import { createHash, createPublicKey, verify, type KeyObject } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import canonicalize from 'canonicalize';
import { parseJsonBytes } from '../../macp/json-bytes';
import { decodePayload } from '../../macp/payloads';
import type { KeySet, Receipt } from '../../records/receipt';
import { asObject, asText, type JsonObject } from '../../run/json';

const HASH_LABEL = 'macp-commitment-hash/1';

/** The id of the trusted key that signed it, or what is wrong with each signature. */
export function checkSignature(
  { attestations, ...body }: Receipt,
  keySet: KeySet,
): { keyId?: string; problems: string[] } {
  const payload = Buffer.from(canonicalize(body)!).toString('base64url');
  const problems: string[] = [];
  for (const { jws = '' } of attestations.filter(({ type }) => type === 'jws')) {
    // Its payload is left out, being the receipt itself.
    const [, header = '', signature = ''] = /^([\w-]+)\.\.([\w-]+)$/.exec(jws) ?? [];
    const { alg, kid } = asObject(parseJsonBytes(Buffer.from(header, 'base64url'))) ?? {};
    const keyId = asText(kid);
    const key = keyId && trustedKey(keySet, keyId);
    const bytes = Buffer.from(signature, 'base64url');
    // Base64 can spell the same bytes in several ways, of which only one is as it was issued.
    if (alg !== 'EdDSA' || !keyId || bytes.toString('base64url') !== signature) {
      problems.push('The signature is not a well-formed EdDSA JWS.');
    } else if (!key) {
      problems.push(`It names the key "${keyId}", which is not among the trusted Ed25519 keys.`);
    } else if (verify(null, Buffer.from(`${header}.${payload}`), key, bytes)) {
      return { keyId, problems: [] };
    } else {
      problems.push(`The signature does not fit this receipt and the key "${keyId}".`);
    }
  }
  return { problems: problems.length > 0 ? problems : ['The receipt is not signed.'] };
}

function trustedKey({ keys }: KeySet, keyId: string): KeyObject | undefined {
  const [jwk, twin] = keys.filter(({ kid }) => kid === keyId);
  if (!jwk || twin || jwk.crv !== 'Ed25519') return undefined;
  try {
    return createPublicKey({ key: jwk, format: 'jwk' });
  } catch {
    return undefined;
  }
}

/** The hash, and the Commitment's original bytes, must both be those of `commitment`. */
export function checkHash(receipt: Receipt): string[] {
  const { commitment, commitment_hash: claimed, commitment_wire_b64: wire, mode } = receipt;
  const digest = createHash('sha256').update(`${HASH_LABEL}:${canonicalize(commitment)}`);
  const hash = `sha256:${digest.digest('hex')}`;
  if (hash !== claimed) return [`The commitment hashes to ${hash}, not to ${claimed}.`];

  const sent = { mode, messageType: 'Commitment', payload: Buffer.from(wire, 'base64') };
  return isDeepStrictEqual(decodePayload(sent).payload, asPayload(commitment))
    ? []
    : ['commitment_wire_b64 holds a different Commitment.'];
}

/** In the form that our events give a message: camelCase, and without default values. */
export function asPayload(fields: object): JsonObject {
  return Object.fromEntries(
    Object.entries(fields)
      .filter(([, value]) => value)
      .map(([name, value]: [string, unknown]) => [
        name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()),
        typeof value === 'object' ? asPayload(value!) : value,
      ]),
  );
}
