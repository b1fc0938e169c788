// Publishes what we have revoked, and applies what peers have.
import { z } from 'zod';
import type { Logger } from '../config/log';
import { RemoteError } from '../remote/protocol';
import { asObject, type JsonObject } from '../run/json';
import { insertRevokedKey, readRevokedKeys } from '../store/arp-connections';
import { toIso } from '../store/sql';
import type { Store } from '../store/store';
import { withWriteLock } from '../store/transactions';
import { messageOf } from '../util/errors';
import { mapConcurrently } from '../util/map-concurrently';
import { appendAuditIn } from './audit';
import { isOngoing, listConnections, type Connection } from './connections';
import { fetchDocument } from './fetch';
import { requireIdentity, type IdentityDeps } from './identity';
import { keyIdOf } from './keys';
import { fetchPrincipalKeys, type PeerDeps } from './resolve';
import { PEER_REVOKED, revokeConnection } from './revoke';
import { isJsonSignedBy, signJson } from './signatures';

const PEERS_AT_ONCE = 8;
/** Only a key that a cache may still hold matters, and a peer must not be able to fill the store. */
const MAX_KEYS_PER_POLL = 10;

/** Loose, because the signature covers every field. Entries of unknown types are skipped. */
const peerListSchema = z.looseObject({ revocations: z.array(z.unknown()) });
const keyEntrySchema = z.object({
  type: z.literal('key'),
  fingerprint: z.string().regex(/^sha256:[\da-f]{64}$/),
});

export async function revocationList(deps: IdentityDeps): Promise<JsonObject> {
  const { did, principal, principalKey, createdAt } = await requireIdentity(deps);
  const connections = await listConnections(deps.store, { status: 'revoked' });
  const keys = await readRevokedKeys(deps.store, did);
  const entries = [
    ...connections.map(({ id, reason, revokedAt }) => ({
      type: 'connection',
      id,
      revoked_at: revokedAt!,
      reason,
    })),
    ...keys.map(({ fingerprint, revoked_at }) => ({ type: 'key', fingerprint, revoked_at })),
  ].sort((a, b) => a.revoked_at - b.revoked_at);

  const list = {
    issuer: principal,
    updated_at: toIso(entries.at(-1)?.revoked_at ?? createdAt),
    revocations: entries.map((entry) => ({ ...entry, revoked_at: toIso(entry.revoked_at) })),
  };
  const value = signJson(list, principalKey);
  return { ...list, signature: { alg: 'EdDSA', kid: keyIdOf(principal), value } };
}

/** Reads the list of each peer that has an ongoing connection. One peer's failure stops no other. */
export async function pollPeers(
  deps: PeerDeps & { log: Logger },
  stopping?: AbortSignal,
): Promise<void> {
  const ongoing = (await listConnections(deps.store)).filter(isOngoing);
  const peers = [...new Set(ongoing.map(({ peer }) => peer))];
  await mapConcurrently(peers, PEERS_AT_ONCE, async (peer) => {
    if (stopping?.aborted) return;
    const connections = ongoing.filter((connection) => connection.peer === peer);
    await pollPeer(deps, connections).catch((error: unknown) =>
      deps.log.warn({ peer, why: messageOf(error) }, "cannot read an ARP peer's revocation list"),
    );
  });
}

/** `connections` are one peer's, so it can end no connection of another. */
async function pollPeer({ store, config }: PeerDeps, connections: Connection[]): Promise<void> {
  const { peer, peerPrincipal } = connections[0]!;
  const { signature, ...list } = await fetchDocument(
    config,
    peer,
    'revocations.json',
    peerListSchema,
  );
  // The reference does not sign its list, which is then trusted as its DID document is.
  if (signature !== undefined && signature !== null) {
    const keys = await fetchPrincipalKeys(config, peerPrincipal);
    const value = String(asObject(signature)?.value);
    if (!keys.some((key) => isJsonSignedBy(list, value, key))) {
      throw new RemoteError(`Its signature is not that of ${peerPrincipal}.`);
    }
  }

  const entries = list.revocations.map(asObject);
  for (const { id } of connections) {
    const isListed = entries.some((entry) => entry?.type === 'connection' && entry.id === id);
    if (isListed) await revokeConnection(store, id, PEER_REVOKED);
  }
  const keys = entries.flatMap((entry) => keyEntrySchema.safeParse(entry).data?.fingerprint ?? []);
  if (keys.length > 0) await saveRevokedKeys(store, peer, keys.slice(-MAX_KEYS_PER_POLL));
}

function saveRevokedKeys(store: Store, peer: string, fingerprints: string[]): Promise<void> {
  return withWriteLock(store, async (db) => {
    const known = (await readRevokedKeys({ db }, peer)).map(({ fingerprint }) => fingerprint);
    const connections = (await listConnections({ db }, { peer })).filter(isOngoing);
    for (const fingerprint of new Set(fingerprints)) {
      if (known.includes(fingerprint)) continue;
      await insertRevokedKey({ db }, { did: peer, fingerprint, revoked_at: Date.now() });
      const reason = `peer_key_revoked: ${fingerprint}`;
      for (const { id } of connections) {
        await appendAuditIn(db, id, { msg_id: 'rotation', decision: 'allow', reason });
      }
    }
  });
}
