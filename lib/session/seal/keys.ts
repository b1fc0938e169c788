// The key that signs seals, and the published halves of it and of the runtime's receipt keys.
import {
  createPrivateKey,
  createPublicKey,
  hkdfSync,
  randomBytes,
  type KeyObject,
} from 'node:crypto';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { calculateJwkThumbprint, decodeProtectedHeader, exportJWK } from 'jose';
import type { Config } from '../../config';
import type { Logger } from '../../config/log';
import { isTransient } from '../../macp/runtime-errors';
import { keySetSchema, type KeySet, type Receipt } from '../../records/receipt';
import type { JsonObject } from '../../run/json';
import {
  listPublicKeys,
  readSealedSince,
  savePublicKey,
  type KeyPurpose,
} from '../../store/runs/seals';
import type { Store } from '../../store/store';
import { ensurePrivateFile } from '../../util/private-file';
import type { RuntimeAccess } from '../runtime-access';

export interface SealDeps {
  config: Pick<Config, 'CONVENE_SECRETS_KEY' | 'CONVENE_DATA_DIR'>;
  log: Logger;
  runtime: RuntimeAccess;
  store: Store;
}

interface SealKey {
  privateKey: KeyObject;
  jwk: JsonObject & { kid: string };
}

/** The PKCS #8 form of an Ed25519 key is these bytes, then its 32-byte seed (RFC 8410). */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

const sealKeys = new WeakMap<Store, SealKey>();
const savedReceiptKeyIds = new WeakMap<Store, unknown[]>();

/** This process's seal key. Its public half is in the store before it signs anything. */
export async function openSealKey(deps: Omit<SealDeps, 'runtime'>): Promise<SealKey> {
  const known = sealKeys.get(deps.store);
  if (known) return known;
  const seed = Buffer.from(hkdfSync('sha256', readKeyMaterial(deps), '', 'seal key', 32));
  const der = Buffer.concat([PKCS8_PREFIX, seed]);
  const privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  const publicJwk = await exportJWK(createPublicKey(privateKey));
  const kid = await calculateJwkThumbprint(publicJwk);
  const key = { privateKey, jwk: { ...publicJwk, kid, alg: 'EdDSA', use: 'sig' } };
  await savePublicKey(deps.store, 'seals', key.jwk);
  sealKeys.set(deps.store, key);
  return key;
}

function readKeyMaterial({ config, log }: Pick<SealDeps, 'config' | 'log'>): string {
  if (config.CONVENE_SECRETS_KEY) return config.CONVENE_SECRETS_KEY;
  const file = path.join(config.CONVENE_DATA_DIR, 'keys', 'seals.key');
  const newMaterial = (): string => randomBytes(32).toString('hex');
  try {
    ensurePrivateFile(file, newMaterial);
    const material = readFileSync(file, 'utf8').trim();
    if (material.length < 32) throw new Error('it has fewer than 32 characters');
    return material;
  } catch (err) {
    // A deployment may have a read-only data folder.
    log.warn(
      { err, file },
      'the seal key file is unusable, so each start makes a new key; set CONVENE_SECRETS_KEY',
    );
    return newMaterial();
  }
}

/** Stores the key that signed a receipt, while the runtime still has that key. */
export async function saveReceiptKey(deps: SealDeps, { attestations }: Receipt): Promise<void> {
  const saved = savedReceiptKeyIds.get(deps.store) ?? [];
  const keyIds = attestations.flatMap(({ jws }) => (jws ? decodeProtectedHeader(jws).kid : []));
  if (keyIds.every((kid) => saved.includes(kid))) return;
  await withStoredKeys(deps.store, 'receipts', await fetchReceiptKeys(deps.runtime));
  savedReceiptKeyIds.set(deps.store, [...saved, ...keyIds]);
}

/** Every key that has signed a receipt or a seal. If the runtime is down, those that are stored. */
export async function publishedKeys(deps: SealDeps): Promise<KeySet> {
  const { store, runtime } = deps;
  const current = await fetchReceiptKeys(runtime).catch(async (error: unknown) => {
    const hasStoredKeys = (await listPublicKeys(store, 'receipts')).length > 0;
    if (isTransient(error) && hasStoredKeys) return [];
    throw error;
  });
  return {
    keys: await withStoredKeys(store, 'receipts', current),
    sealKeys: await withStoredKeys(store, 'seals', [(await openSealKey(deps)).jwk]),
    sealedSince: await readSealedSince(store),
  };
}

async function fetchReceiptKeys(runtime: RuntimeAccess): Promise<JsonObject[]> {
  const { jwksJson } = await runtime.client.call('getReceiptKeys', {}, runtime.asObserver);
  return keySetSchema.parse(JSON.parse(jwksJson)).keys;
}

/** Stores those of `current` that are new. Returns `current`, then the other stored keys. */
async function withStoredKeys(
  store: Store,
  signs: KeyPurpose,
  current: JsonObject[],
): Promise<JsonObject[]> {
  const stored = await listPublicKeys(store, signs);
  for (const key of current) {
    if (!stored.some((each) => isDeepStrictEqual(each, key)))
      await savePublicKey(store, signs, key);
  }
  return [...current, ...stored.filter(({ kid }) => !current.some((key) => key.kid === kid))];
}
