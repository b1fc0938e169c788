// Ed25519 keys in the forms that ARP uses.
import { createHash, createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { base58 } from '@scure/base';

const KEY_BYTES = 32;
/** The PKCS #8 form of a key is these bytes, then its seed (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');
const MULTICODEC_PREFIX = Buffer.from([0xed, 0x01]);

export function keyFromSeed(seed: Uint8Array): KeyObject {
  const der = Buffer.concat([PKCS8_PREFIX, seed]);
  return createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
}

export function seedOf(privateKey: KeyObject): Buffer {
  return Buffer.from(privateKey.export({ format: 'jwk' }).d!, 'base64url');
}

/** The public bytes of a public or a private key. */
const publicBytes = (key: KeyObject): Buffer =>
  Buffer.from(key.export({ format: 'jwk' }).x!, 'base64url');

/** The public half of `key`, as `z6Mk…`. */
export function toMultibase(key: KeyObject): string {
  return `z${base58.encode(Uint8Array.from([...MULTICODEC_PREFIX, ...publicBytes(key)]))}`;
}

/** Reads a public key, with or without its multicodec prefix. Undefined for any other text. */
export function fromMultibase(text: string): KeyObject | undefined {
  if (!/^z[1-9A-HJ-NP-Za-km-z]{32,48}$/.test(text)) return undefined;
  const bytes = Buffer.from(base58.decode(text.slice(1)));
  const prefix = bytes.subarray(0, -KEY_BYTES);
  if (bytes.length !== KEY_BYTES && !prefix.equals(MULTICODEC_PREFIX)) return undefined;
  const x = bytes.subarray(-KEY_BYTES).toString('base64url');
  return createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
}

/** `sha256:` and the digest of the public key's 32 bytes. */
export function fingerprintOf(key: KeyObject): string {
  return `sha256:${createHash('sha256').update(publicBytes(key)).digest('hex')}`;
}

/** ARP names the key of every DID this way, of a `did:key` too. */
export const keyIdOf = (did: string): string => `${did}#key-1`;
