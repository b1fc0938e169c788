// Creates our identity, and rotates its agent key.
import { createPrivateKey, randomBytes, type JsonWebKey, type KeyObject } from 'node:crypto';
import { z } from 'zod';
import type { Config } from '../config';
import {
  insertRevokedKey,
  readIdentityRow,
  saveIdentityRow,
  type IdentityRow,
} from '../store/arp-connections';
import type { Store } from '../store/store';
import { withWriteLock } from '../store/transactions';
import { ConveneError } from '../util/errors';
import { appendAuditIn } from './audit';
import { isOngoing, listConnections } from './connections';
import { parseDidWeb, toDidWeb } from './did';
import { requireIdentity, sealKeys } from './identity';
import { fingerprintOf, keyFromSeed, toMultibase } from './keys';

interface SetupDeps {
  store: Store;
  config: Config;
}

const text = (max: number) =>
  z
    .string()
    .min(1)
    .max(max)
    .regex(/^\P{Cc}*$/u, 'must be one line');
const KEY_FORMS = 'an Ed25519 private key: PEM, a JWK, or its 32-byte seed in hex or base64';

export const initRequestSchema = z.strictObject({
  domain: text(300).optional().describe("The DID's host. Default: that of `url`."),
  url: z
    .url({ protocol: /^https?$/, normalize: true })
    .regex(/^[^?#@]*$/, 'must have no user name, query or fragment')
    .optional()
    .describe('Where peers reach the API. Default: `https://` and the domain.'),
  name: text(200).optional(),
  description: text(1000).optional(),
  agentKey: z.string().optional().describe(`To import ${KEY_FORMS}.`),
  principalKey: z.string().optional().describe('Likewise.'),
  changeDomain: z.boolean().optional().describe('Correct the domain, before the first pairing.'),
});

type InitRequest = z.output<typeof initRequestSchema>;

const newKey = (): KeyObject => keyFromSeed(randomBytes(32));
const principalOf = (key: KeyObject): string => `did:key:${toMultibase(key)}`;
const conflict = (message: string): ConveneError => new ConveneError('CONFLICT', message);

/** Returns whether the identity is new. An existing one keeps its keys, and takes the other values. */
export async function initIdentity(
  { store, config }: SetupDeps,
  request: InitRequest,
): Promise<boolean> {
  const givenAgentKey = readPrivateKey(request.agentKey, 'agent');
  const givenPrincipalKey = readPrivateKey(request.principalKey, 'principal');

  return withWriteLock(store, async (db) => {
    const old = await readIdentityRow({ db });
    const { did, defaultUrl } = chooseDid(request, old, config);
    if (old && old.did !== did) await checkDomainChange({ db }, old, request);

    // With both keys given, they are sealed again, which repairs a lost CONVENE_SECRETS_KEY.
    const needsStoredKeys = old && !(givenAgentKey && givenPrincipalKey);
    const stored = needsStoredKeys ? await requireIdentity({ store: { db }, config }) : undefined;
    const agentKey = givenAgentKey ?? stored?.agentKey ?? newKey();
    const principalKey = givenPrincipalKey ?? stored?.principalKey ?? newKey();
    const [publicKey, principal] = [toMultibase(agentKey), principalOf(principalKey)];
    if (old && (old.public_key !== publicKey || old.principal !== principal)) {
      throw conflict(`${old.did} has other keys already, and they are never overwritten.`);
    }
    if (agentKey.equals(principalKey)) {
      const message =
        'The agent and the principal need different keys, so that one can be rotated.';
      throw new ConveneError('VALIDATION_ERROR', message);
    }

    const kept = old?.did === did ? old : undefined;
    await saveIdentityRow(
      { db },
      {
        id: 1,
        did,
        principal,
        public_key: publicKey,
        url: (request.url ?? kept?.url ?? defaultUrl).replace(/\/+$/, ''),
        name: request.name ?? old?.name ?? 'Convene',
        description: request.description ?? old?.description ?? 'Decisions by panels of agents.',
        sealed_keys: sealKeys(config, did, { agentKey, principalKey }),
        created_at: old?.created_at ?? Date.now(),
      },
    );
    return !old;
  });
}

function chooseDid(
  { domain, url }: InitRequest,
  old: IdentityRow | undefined,
  { CONVENE_PUBLIC_URL }: Config,
): { did: string; defaultUrl: string } {
  // Under `convene up` this setting defaults to a loopback address, which is no use to a peer.
  const publicUrl = CONVENE_PUBLIC_URL?.startsWith('https:') ? CONVENE_PUBLIC_URL : undefined;
  const fallback = url ?? publicUrl;
  const name = domain ?? old?.did ?? (fallback && new URL(fallback).hostname);
  if (!name) {
    const message = 'Name the domain that peers will reach, as in convene arp init example.com.';
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  const { host, path } = parseDidWeb(toDidWeb(name));
  const isPublicHost = publicUrl !== undefined && new URL(publicUrl).hostname === host;
  const defaultUrl = isPublicHost ? publicUrl : `https://${host}`;
  if (!path) return { did: `did:web:${host}`, defaultUrl };
  throw new ConveneError('VALIDATION_ERROR', `Convene's own DID has no path: use ${host} alone.`);
}

async function checkDomainChange(
  store: Pick<Store, 'db'>,
  { did }: IdentityRow,
  { changeDomain }: InitRequest,
): Promise<void> {
  if ((await listConnections(store)).length > 0) {
    throw conflict(`This agent is ${did} already, and its connections name that DID.`);
  }
  if (!changeDomain)
    throw conflict(`This agent is ${did} already. To correct that, add --change-domain.`);
}

function readPrivateKey(given: string | undefined, owner: string): KeyObject | undefined {
  if (given === undefined) return undefined;
  const key = parsePrivateKey(given.trim());
  if (key?.asymmetricKeyType === 'ed25519') return key;
  throw new ConveneError('VALIDATION_ERROR', `The ${owner}'s key must be ${KEY_FORMS}.`);
}

function parsePrivateKey(given: string): KeyObject | undefined {
  if (/^[\da-f]{64}$/i.test(given)) return keyFromSeed(Buffer.from(given, 'hex'));
  if (/^[\w+/-]{43}=?$/.test(given)) return keyFromSeed(Buffer.from(given, 'base64'));
  try {
    if (!given.startsWith('{')) return createPrivateKey(given);
    return createPrivateKey({ key: JSON.parse(given) as JsonWebKey, format: 'jwk' });
  } catch {
    // A parser's error may quote the key.
    return undefined;
  }
}

/** Returns the old key's fingerprint. Principals sign the tokens, so connections stay valid. */
export function rotateAgentKey({ store, config }: SetupDeps): Promise<string> {
  return withWriteLock(store, async (db) => {
    const old = await requireIdentity({ store: { db }, config });
    const agentKey = newKey();
    await saveIdentityRow(
      { db },
      {
        ...(await readIdentityRow({ db }))!,
        public_key: toMultibase(agentKey),
        sealed_keys: sealKeys(config, old.did, { agentKey, principalKey: old.principalKey }),
      },
    );
    const fingerprint = fingerprintOf(old.agentKey);
    await insertRevokedKey({ db }, { did: old.did, fingerprint, revoked_at: Date.now() });

    const reason = `key_rotated: ${fingerprint} to ${fingerprintOf(agentKey)}`;
    for (const { id } of (await listConnections({ db })).filter(isOngoing)) {
      await appendAuditIn(db, id, { msg_id: 'rotation', decision: 'allow', reason });
    }
    return fingerprint;
  });
}
