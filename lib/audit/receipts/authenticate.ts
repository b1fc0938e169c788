// Checks a receipt's signature and hash, as RFC-MACP-0013 defines them.
import { createHash, createPublicKey, verify, type KeyObject } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import canonicalize from 'canonicalize';
import { parseJsonBytes } from '../../macp/json-bytes';
import { decodePayload } from '../../macp/payloads';
import type { KeySet, Receipt } from '../../records/receipt';
import { asObject, asText, type JsonObject } from '../../run/json';

const HASH_LABEL = 'macp-commitment-hash/1';

interface SignatureCheck {
  /** The trusted key that signed. Absent if there are problems. */
  keyId?: string;
  problems: string[];
}

/** Returns the id of the trusted key that signed the receipt, or each signature's problem. */
export function checkSignature(
  { attestations, ...body }: Receipt,
  { keys }: KeySet,
): SignatureCheck {
  const checks = attestations
    .filter(({ type }) => type === 'jws')
    .map(({ jws = '' }) => checkJws(jws, 'receipt', body, keys));
  if (checks.length === 0) return { problems: ['The receipt is not signed.'] };
  return checks.find(({ keyId }) => keyId) ?? { problems: checks.flatMap((c) => c.problems) };
}

/** Checks a detached JWS: its payload is omitted, and is the RFC 8785 form of `body`. */
export function checkJws(
  jws: string,
  name: 'receipt' | 'seal',
  body: object,
  keys: JsonObject[],
): SignatureCheck {
  const payload = Buffer.from(canonicalize(body)!).toString('base64url');
  const [, header = '', signature = ''] = /^([\w-]+)\.\.([\w-]+)$/.exec(jws) ?? [];
  const { alg, kid } = asObject(parseJsonBytes(Buffer.from(header, 'base64url'))) ?? {};
  const keyId = asText(kid);
  const bytes = Buffer.from(signature, 'base64url');
  // Base64 can encode the same bytes in several ways. Only the canonical encoding is accepted.
  if (alg !== 'EdDSA' || !keyId || bytes.toString('base64url') !== signature)
    return { problems: ['The signature is not a well-formed EdDSA JWS.'] };
  const key = trustedKey(keys, keyId);
  if (!key) {
    const trusted = name === 'seal' ? 'seal' : 'Ed25519';
    return {
      problems: [`It names the key "${keyId}", which is not among the trusted ${trusted} keys.`],
    };
  }
  return verify(null, Buffer.from(`${header}.${payload}`), key, bytes)
    ? { keyId, problems: [] }
    : { problems: [`The signature does not fit this ${name} and the key "${keyId}".`] };
}

function trustedKey(keys: JsonObject[], keyId: string): KeyObject | undefined {
  const [jwk, duplicate] = keys.filter(({ kid }) => kid === keyId);
  if (!jwk || duplicate || jwk.crv !== 'Ed25519') return undefined;
  try {
    return createPublicKey({ key: jwk, format: 'jwk' });
  } catch {
    return undefined;
  }
}

/** Checks that both the hash and the Commitment's original bytes match `commitment`. */
export function checkHash(receipt: Receipt): string[] {
  const { commitment, commitment_hash: claimed, commitment_wire_b64: wire, mode } = receipt;
  const digest = createHash('sha256').update(`${HASH_LABEL}:${canonicalize(commitment)}`);
  const hash = `sha256:${digest.digest('hex')}`;
  if (hash !== claimed) return [`The commitment hashes to ${hash}, not to ${claimed}.`];

  const sent = { mode, messageType: 'Commitment', payload: Buffer.from(wire, 'base64') };
  return isDeepStrictEqual(decodePayload(sent).payload, toEventPayload(commitment))
    ? []
    : ['commitment_wire_b64 holds a different Commitment.'];
}

/** Converts to the payload format of events: camelCase keys, and no default values. */
export function toEventPayload(fields: object): JsonObject {
  return Object.fromEntries(
    Object.entries(fields)
      .filter(([, value]) => value)
      .map(([name, value]: [string, unknown]) => [
        name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase()),
        typeof value === 'object' ? toEventPayload(value!) : value,
      ]),
  );
}
