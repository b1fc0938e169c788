// Turns a DID into its keys and its endpoint.
import type { KeyObject } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { z } from 'zod';
import { RemoteError } from '../remote/protocol';
import { quote } from '../scenario/values';
import { readRevokedKeys } from '../store/arp-connections';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import { listConnections } from './connections';
import { agentDocumentSchema, keysDocumentSchema } from './did';
import { fetchDocument, type PeerConfig } from './fetch';
import { fingerprintOf, fromMultibase } from './keys';
import { isJwsSignedBy, type Jws } from './signatures';

export interface PeerDeps {
  store: Store;
  config: PeerConfig;
}

export interface Peer {
  did: string;
  principal: string;
  /** The first key of its document, which alone signs messages. */
  key: KeyObject;
  /** Its `DIDCommMessaging` URL. Post to it with `fetchFromPeer`. */
  endpoint: string;
}

interface CacheEntry {
  peer?: Peer;
  fetchedAt: number;
  attemptedAt: number;
  pending?: Promise<Peer>;
}

const CACHE_MS = 300_000;
/** Anyone can send a bad signature in a peer's name, so this limits the fetches that they cause. */
const MIN_FETCH_INTERVAL_MS = 1000;

const caches = new WeakMap<Store, Map<string, CacheEntry>>();

/**
 * Throws `NOT_FOUND`, and fetches nothing, unless `did` has a connection in some state. Throws a
 * `RemoteError` if its document cannot be used.
 */
export function resolvePeer(deps: PeerDeps, did: string): Promise<Peer> {
  return resolveUntil(deps, did, () => true);
}

/**
 * Throws as `resolvePeer` does. If the cached key does not fit, the document is fetched again,
 * because the peer may have rotated its key.
 */
export async function isSignedByPeer(deps: PeerDeps, did: string, jws: Jws): Promise<boolean> {
  const isSigner = ({ key }: Peer): boolean => isJwsSignedBy(jws, key);
  return isSigner(await resolveUntil(deps, did, isSigner));
}

/** The cached document if it is usable and `isEnough`, and otherwise the current one. */
async function resolveUntil(
  { store, config }: PeerDeps,
  did: string,
  isEnough: (peer: Peer) => boolean,
): Promise<Peer> {
  const newest = (await listConnections(store, { peer: did })).at(-1);
  if (!newest) throw new ConveneError('NOT_FOUND', `There is no connection with ${quote(did)}.`);
  const revokedKeys = await readRevokedKeys(store, did);
  const findProblem = ({ principal, key }: Peer): string | undefined => {
    if (principal !== newest.peerPrincipal) return 'has another principal now. Pair with it again';
    const isRevoked = revokedKeys.some(({ fingerprint }) => fingerprint === fingerprintOf(key));
    return isRevoked ? 'publishes a key that it has revoked' : undefined;
  };

  const entry = cacheEntry(store, did);
  const cached = Date.now() - entry.fetchedAt < CACHE_MS ? entry.peer : undefined;
  if (cached && !findProblem(cached) && isEnough(cached)) return cached;
  entry.pending ??= refresh(config, did, entry).finally(() => delete entry.pending);
  const peer = await entry.pending;
  const problem = findProblem(peer);
  if (problem) throw new RemoteError(`${did} ${problem}.`);
  return peer;
}

function cacheEntry(store: Store, did: string): CacheEntry {
  const cache = caches.get(store) ?? new Map<string, CacheEntry>();
  const entry = cache.get(did) ?? { fetchedAt: 0, attemptedAt: 0 };
  caches.set(store, cache.set(did, entry));
  return entry;
}

async function refresh(config: PeerConfig, did: string, entry: CacheEntry): Promise<Peer> {
  const waitMs = entry.attemptedAt + MIN_FETCH_INTERVAL_MS - Date.now();
  if (waitMs > 0) await sleep(Math.min(waitMs, MIN_FETCH_INTERVAL_MS));
  entry.attemptedAt = Date.now();
  entry.peer = await fetchAgent(config, did);
  entry.fetchedAt = Date.now();
  return entry.peer;
}

/** Fetches any agent's document, so it is only for a pairing that an operator has submitted. */
export async function fetchAgent(config: PeerConfig, did: string): Promise<Peer> {
  const document = await fetchDidDocument(config, did, agentDocumentSchema);
  return {
    did,
    principal: document.principal.did,
    key: document.verificationMethod[0]!.publicKeyMultibase,
    endpoint: document.service.serviceEndpoint,
  };
}

/** The keys of a principal whom a paired or submitted agent names. */
export async function fetchPrincipalKeys(config: PeerConfig, did: string): Promise<KeyObject[]> {
  if (did.startsWith('did:web:')) {
    const { verificationMethod } = await fetchDidDocument(config, did, keysDocumentSchema);
    return verificationMethod.map(({ publicKeyMultibase }) => publicKeyMultibase);
  }
  const key = did.startsWith('did:key:') && fromMultibase(did.slice('did:key:'.length));
  if (key) return [key];
  throw new RemoteError(`The principal ${quote(did)} is neither an Ed25519 did:key nor a did:web.`);
}

async function fetchDidDocument<Document extends { id: string }>(
  config: PeerConfig,
  did: string,
  schema: z.ZodType<Document>,
): Promise<Document> {
  const document = await fetchDocument(config, did, 'did.json', schema);
  if (document.id === did) return document;
  throw new RemoteError(`The did.json of ${did} is that of ${quote(document.id)}.`);
}
