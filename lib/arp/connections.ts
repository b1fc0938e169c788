// Finds connections. Nothing is cached, so a revocation is seen by every process at once.
import { readConnectionRows, type ConnectionRow } from '../store/arp-connections';
import type { Store } from '../store/store';
import { connectionIdSchema, didSchema, type ConnectionToken } from './token';

export interface Connection {
  id: string;
  /** Ours. As the `subject` we answer the peer's requests, and as the `audience` we may ask it. */
  role: ConnectionRow['role'];
  /** The other agent's DID. */
  peer: string;
  peerPrincipal: string;
  /** At the time of reading. Only an `active` connection may be used. */
  state: ConnectionRow['status'] | 'expired';
  /** Why it was revoked or suspended. */
  reason: string | null;
  /** Both signatures were verified before it was stored. */
  token: ConnectionToken;
  createdAt: number;
  revokedAt: number | null;
}

/** Whether it is active, or may be resumed. */
export const isOngoing = ({ state }: Connection): boolean =>
  state === 'active' || state === 'suspended';

/** `id` may be any text that a peer sent. */
export async function findConnection(
  store: Pick<Store, 'db'>,
  id: string,
): Promise<Connection | undefined> {
  if (!connectionIdSchema.safeParse(id).success) return undefined;
  return (await readConnectionRows(store, { id })).map(toConnection)[0];
}

/** In every state, oldest first. `peer` may be any text that a peer sent. */
export async function listConnections(
  store: Pick<Store, 'db'>,
  filter: Partial<Pick<ConnectionRow, 'peer' | 'role' | 'status'>> = {},
): Promise<Connection[]> {
  if (!didSchema.optional().safeParse(filter.peer).success) return [];
  return (await readConnectionRows(store, filter)).map(toConnection);
}

function toConnection(row: ConnectionRow): Connection {
  const hasExpired = row.status !== 'revoked' && row.expires_at <= Date.now();
  return {
    id: row.id,
    role: row.role,
    peer: row.peer,
    peerPrincipal: row.peer_principal,
    state: hasExpired ? 'expired' : row.status,
    reason: row.reason,
    token: JSON.parse(row.token) as ConnectionToken,
    createdAt: row.created_at,
    revokedAt: row.revoked_at,
  };
}
