// Our agent's DID and keys. They are in the store, so every API and worker sees a change at once.
import type { KeyObject } from 'node:crypto';
import { deriveKey, type SecretsKeyConfig } from '../config/secrets-key';
import { readIdentityRow, type IdentityRow } from '../store/arp-connections';
import type { Store } from '../store/store';
import { decrypt, encrypt } from '../util/aes-gcm';
import { ConveneError } from '../util/errors';
import { keyFromSeed, keyIdOf, seedOf } from './keys';

export interface IdentityDeps {
  store: Pick<Store, 'db'>;
  config: SecretsKeyConfig;
}

interface PrivateKeys {
  /** Signs messages. */
  agentKey: KeyObject;
  /** Signs pairings, the revocation list and the representation JWT. */
  principalKey: KeyObject;
}

/** The part of the identity that needs no secret. */
export interface PublicIdentity {
  did: string;
  /** The `kid` of our messages. */
  keyId: string;
  /** The owner's `did:key`. */
  principal: string;
  /** The agent's, in multibase. */
  publicKey: string;
  /** Where peers reach the API, without a closing slash. */
  url: string;
  name: string;
  description: string;
  createdAt: number;
}

export type Identity = PublicIdentity & PrivateKeys;

/** Throws `NOT_FOUND` while ARP is off. */
export async function requirePublicIdentity(store: Pick<Store, 'db'>): Promise<PublicIdentity> {
  return toPublicIdentity(await requireRow(store));
}

/** Throws `NOT_FOUND` while ARP is off. Do not keep the result: a rotation replaces its key. */
export async function requireIdentity({ store, config }: IdentityDeps): Promise<Identity> {
  const row = await requireRow(store);
  return { ...toPublicIdentity(row), ...unsealKeys(config, row) };
}

async function requireRow(store: Pick<Store, 'db'>): Promise<IdentityRow> {
  const row = await readIdentityRow(store);
  if (row) return row;
  throw new ConveneError('NOT_FOUND', 'ARP is off. Turn it on with convene arp init.');
}

function toPublicIdentity(row: IdentityRow): PublicIdentity {
  const { did, principal, url, name, description } = row;
  const { public_key: publicKey, created_at: createdAt } = row;
  return { did, keyId: keyIdOf(did), principal, publicKey, url, name, description, createdAt };
}

export function sealKeys(config: SecretsKeyConfig, did: string, keys: PrivateKeys): string {
  const seeds = Buffer.concat([seedOf(keys.agentKey), seedOf(keys.principalKey)]);
  return encrypt(deriveKey(config, 'arp keys'), seeds, did).toString('base64');
}

function unsealKeys(config: SecretsKeyConfig, { did, sealed_keys }: IdentityRow): PrivateKeys {
  const secretsKey = deriveKey(config, 'arp keys');
  try {
    const seeds = decrypt(secretsKey, Buffer.from(sealed_keys, 'base64'), did);
    return {
      agentKey: keyFromSeed(seeds.subarray(0, 32)),
      principalKey: keyFromSeed(seeds.subarray(32)),
    };
  } catch (cause) {
    throw new ConveneError(
      'INVALID_CONFIG',
      'The ARP keys were sealed with another key. Give the API and every worker the ' +
        'CONVENE_SECRETS_KEY, or else the data folder, that convene arp init was run with.',
      { cause },
    );
  }
}
