// Ends or pauses a connection. The change and its audit entry are one transaction.
import { quote } from '../scenario/values';
import { updateConnectionRow } from '../store/arp-connections';
import type { Store } from '../store/store';
import { withWriteLock, type WriteTransaction } from '../store/transactions';
import { ConveneError } from '../util/errors';
import { appendAuditIn } from './audit';
import { findConnection, type Connection } from './connections';

/** The reason of a connection that the other side ended. */
export const PEER_REVOKED = 'peer_revoked';

export async function requireConnection(store: Pick<Store, 'db'>, id: string): Promise<Connection> {
  const connection = await findConnection(store, id);
  if (connection) return connection;
  throw new ConveneError('NOT_FOUND', `There is no connection ${quote(id)}.`);
}

/** Final. `reason` is published. Returns false if the connection was revoked already. */
export function revokeConnection(store: Store, id: string, reason: string): Promise<boolean> {
  return withWriteLock(store, (tx) => revokeConnectionIn(tx, id, reason));
}

export async function revokeConnectionIn(
  tx: WriteTransaction,
  id: string,
  reason: string,
): Promise<boolean> {
  if ((await requireConnection({ db: tx }, id)).state === 'revoked') return false;
  await updateConnectionRow({ db: tx }, id, { status: 'revoked', reason, revoked_at: Date.now() });
  await appendAuditIn(tx, id, {
    msg_id: 'revocation',
    decision: 'deny',
    reason: `connection_revoked: ${reason}`,
  });
  return true;
}

/** Suspends or resumes. Returns false if the connection had that status already. */
export function setConnectionStatus(
  store: Store,
  id: string,
  status: 'active' | 'suspended',
  reason: string | null = null,
): Promise<boolean> {
  return withWriteLock(store, async (tx) => {
    const { state } = await requireConnection({ db: tx }, id);
    if (state === status) return false;
    if (state === 'revoked' || state === 'expired') {
      throw new ConveneError('CONFLICT', `${id} is ${state}, which is final. Pair again.`);
    }
    await updateConnectionRow({ db: tx }, id, { status, reason, revoked_at: null });
    const entry =
      status === 'active'
        ? ({ msg_id: 'resumption', decision: 'allow', reason: 'connection_resumed' } as const)
        : ({ msg_id: 'suspension', decision: 'deny', reason: 'connection_suspended' } as const);
    await appendAuditIn(
      tx,
      id,
      reason ? { ...entry, reason: `${entry.reason}: ${reason}` } : entry,
    );
    return true;
  });
}
