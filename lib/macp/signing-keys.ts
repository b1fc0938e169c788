import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type JsonWebKey,
  type KeyObject,
} from 'node:crypto';
import { readFileSync, renameSync, statSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '../config';
import { ConveneError, messageOf } from '../util/errors';
import { ensurePrivateFile, writePrivateTempFile } from '../util/private-file';

interface SigningKey {
  kid: string;
  privateKey: KeyObject;
}

export interface SigningKeys {
  current(): SigningKey;
  /** The public keys: current, next, and retired keys that unexpired tokens may still use. */
  jwks(): { keys: JsonWebKey[] };
  /** Signs with the next key from now on. Tokens already issued stay valid. */
  rotate(): SigningKey;
}

/**
 * The runtime reloads its JWKS on a timer, not when it sees an unknown key. The next key is
 * therefore published in advance, so that a rotation takes effect immediately.
 */
interface KeyRing {
  current: string;
  next: string;
  retired: { pem: string; at: number }[];
}

/** Longer than any token lives: a session's TTL is at most a day. */
const RETIRED_KEY_LIFETIME_MS = 48 * 60 * 60 * 1000;

const PEM_BLOCK = /-----BEGIN [A-Z ]+-----[^-]+-----END [A-Z ]+-----/g;

/** The ES256 keys that sign agents' tokens: from CONVENE_SIGNING_KEY, else from the data folder. */
export function openSigningKeys(
  config: Pick<Config, 'CONVENE_DATA_DIR' | 'CONVENE_SIGNING_KEY'>,
): SigningKeys {
  return config.CONVENE_SIGNING_KEY
    ? keysFromEnvironment(config.CONVENE_SIGNING_KEY)
    : keysInFile(path.join(config.CONVENE_DATA_DIR, 'keys', 'tokens.json'));
}

export function keysFromEnvironment(value: string): SigningKeys {
  const pems = value.replaceAll('\\n', '\n').match(PEM_BLOCK) ?? [];
  const keys = pems.map((pem) => parseKey(pem, 'CONVENE_SIGNING_KEY'));
  const [current] = keys;
  if (!current) {
    throw new ConveneError('INVALID_CONFIG', 'CONVENE_SIGNING_KEY holds no private key in PEM');
  }
  return {
    current: () => current,
    jwks: () => ({ keys: keys.map(publicJwk) }),
    rotate() {
      throw new ConveneError(
        'CONFLICT',
        'The signing key comes from CONVENE_SIGNING_KEY. To rotate it, put the new key first there.',
      );
    },
  };
}

function keysInFile(file: string): SigningKeys {
  ensurePrivateFile(file, () =>
    JSON.stringify({ current: newPem(), next: newPem(), retired: [] } satisfies KeyRing),
  );
  const readRing = (): KeyRing => JSON.parse(readFileSync(file, 'utf8')) as KeyRing;

  // Another process on this data folder may rotate the keys, which replaces the file.
  let loaded: { stamp: string; current: SigningKey; all: SigningKey[] } | undefined;
  const load = (): NonNullable<typeof loaded> => {
    const { ino, mtimeMs } = statSync(file);
    const stamp = `${ino}:${mtimeMs}`;
    if (loaded?.stamp !== stamp) {
      const ring = readRing();
      const current = parseKey(ring.current, file);
      const others = [ring.next, ...ring.retired.map(({ pem }) => pem)];
      loaded = { stamp, current, all: [current, ...others.map((pem) => parseKey(pem, file))] };
    }
    return loaded;
  };

  return {
    current: () => load().current,
    jwks: () => ({ keys: load().all.map(publicJwk) }),
    rotate() {
      const ring = readRing();
      const now = Date.now();
      const stillNeeded = ring.retired.filter(({ at }) => now - at < RETIRED_KEY_LIFETIME_MS);
      const retired = [{ pem: ring.current, at: now }, ...stillNeeded];
      const rotated: KeyRing = { current: ring.next, next: newPem(), retired };
      renameSync(writePrivateTempFile(file, JSON.stringify(rotated)), file);
      return load().current;
    },
  };
}

export function newPem(): string {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

function parseKey(pem: string, source: string): SigningKey {
  try {
    const privateKey = createPrivateKey(pem);
    const { crv, kty, x, y } = privateKey.export({ format: 'jwk' });
    if (crv !== 'P-256') throw new Error('it is not on the P-256 curve');
    const thumbprint = createHash('sha256').update(JSON.stringify({ crv, kty, x, y }));
    return { kid: thumbprint.digest('base64url'), privateKey };
  } catch (cause) {
    const message = `${source} holds a key that cannot sign ES256 tokens: ${messageOf(cause)}`;
    throw new ConveneError('INVALID_CONFIG', message, { cause });
  }
}

function publicJwk({ kid, privateKey }: SigningKey): JsonWebKey {
  return {
    ...createPublicKey(privateKey).export({ format: 'jwk' }),
    kid,
    alg: 'ES256',
    use: 'sig',
  };
}
