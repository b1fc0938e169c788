// ARP's two kinds of signature: over canonical JSON (RFC 8785), and compact JWS.
import { sign, verify, type KeyObject } from 'node:crypto';
import canonicalize from 'canonicalize';
import { isObject, type JsonObject } from '../run/json';
import { parseStrictJson } from '../run/strict-json';
import { ConveneError, messageOf } from '../util/errors';

/** A compact JWS that has been read, but not yet verified. */
export interface Jws {
  header: JsonObject;
  payload: JsonObject;
  signedText: string;
  signature: string;
}

const signText = (text: string, key: KeyObject): string =>
  sign(null, Buffer.from(text), key).toString('base64url');

function isTextSignedBy(text: string, signature: string, key: KeyObject): boolean {
  const bytes = Buffer.from(signature, 'base64url');
  // Node skips characters outside the alphabet, which would give one signature many spellings.
  return bytes.toString('base64url') === signature && verify(null, Buffer.from(text), key, bytes);
}

export const signJson = (value: object, key: KeyObject): string =>
  signText(canonicalize(value)!, key);

export const isJsonSignedBy = (value: object, signature: string, key: KeyObject): boolean =>
  isTextSignedBy(canonicalize(value)!, signature, key);

/** The header gets `alg` as its first field. Both objects keep their order of keys. */
export function signJws(header: JsonObject, payload: object, key: KeyObject): string {
  const signedText = [{ alg: 'EdDSA', ...header }, payload]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signedText}.${signText(signedText, key)}`;
}

/** Throws `VALIDATION_ERROR` unless `compact` is an EdDSA JWS of a JSON object. */
export function readJws(compact: string): Jws {
  const [, head, body, signature] = /^([\w-]+)\.([\w-]+)\.([\w-]+)$/.exec(compact.trim()) ?? [];
  if (!head || !body || !signature) throw notAJws('it must be three base64url parts');
  const header = readPart('header', head);
  if (header.alg !== 'EdDSA') throw notAJws('its alg must be EdDSA');
  if ('crit' in header) throw notAJws('no crit extension is supported');
  return { header, payload: readPart('payload', body), signedText: `${head}.${body}`, signature };
}

export const isJwsSignedBy = ({ signedText, signature }: Jws, key: KeyObject): boolean =>
  isTextSignedBy(signedText, signature, key);

function readPart(name: string, encoded: string): JsonObject {
  let value: unknown;
  try {
    value = parseStrictJson(Buffer.from(encoded, 'base64url').toString());
  } catch (error) {
    throw notAJws(`its ${name} cannot be read as JSON (${messageOf(error)})`);
  }
  if (isObject(value)) return value;
  throw notAJws(`its ${name} must be a JSON object`);
}

const notAJws = (why: string): ConveneError =>
  new ConveneError('VALIDATION_ERROR', `Not a compact JWS: ${why}.`);
