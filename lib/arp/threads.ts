// Our seats' requests to peers. A reply may reach any API process, so it goes through the store.
import { asText, type JsonObject } from '../run/json';
import {
  findThreadRow,
  insertThreadRow,
  updatePendingThread,
  type ThreadRow,
} from '../store/arp-messages';
import type { Store } from '../store/store';
import { withWriteLock } from '../store/transactions';
import { appendAudit, appendAuditIn } from './audit';
import { findConnection, type Connection } from './connections';
import type { Message } from './envelope';
import { connectionOf } from './requests';
import { PEER_REVOKED, revokeConnectionIn } from './revoke';

const REVOCATION_NOTICES = ['connection_revoked', 'revoked'];

/** Stored before the request is sent, because the reply may come before the receipt. */
export function openThread(
  store: Store,
  { id, run_id }: Pick<ThreadRow, 'id' | 'run_id'>,
  connection: Connection,
): Promise<ThreadRow> {
  return withWriteLock(store, async (tx) => {
    const row = { id, run_id, connection_id: connection.id, status: 'sending' as const };
    if (await insertThreadRow({ db: tx }, { ...row, reply: null })) {
      const reason = `request_sent by run ${run_id}`;
      await appendAuditIn(tx, connection.id, { msg_id: id, decision: 'allow', reason });
    }
    return (await findThreadRow({ db: tx }, id))!;
  });
}

export function closeThread(store: Store, { id, connection_id }: ThreadRow): Promise<void> {
  return withWriteLock(store, async (tx) => {
    if (!(await updatePendingThread({ db: tx }, id, { status: 'closed' }))) return;
    const entry = { msg_id: id, decision: 'deny', reason: 'request_abandoned' } as const;
    await appendAuditIn(tx, connection_id, entry);
  });
}

/** Only the peer that was asked may answer, and only once. Any other reply changes nothing. */
export async function receiveReply(store: Store, message: Message): Promise<void> {
  const { id, thid, from, body } = message;
  const thread = thid ? await findThreadRow(store, thid) : undefined;
  // The bridge of ARP's cloud names no connection.
  const connectionId = asText(body.connection_id ?? thread?.connection_id);
  const connection = connectionId && (await findConnection(store, connectionId));
  if (!connection || connection.peer !== from) return;
  if (thread?.connection_id === connection.id) return answerThread(store, thread, id, body);
  const entry = { msg_id: id, decision: 'deny', reason: 'reply_unexpected' } as const;
  await appendAudit(store, connection.id, entry);
}

export function answerThread(
  store: Store,
  { id, connection_id }: ThreadRow,
  messageId: string,
  body: JsonObject,
): Promise<void> {
  return withWriteLock(store, async (tx) => {
    if ((await findThreadRow({ db: tx }, id))?.status === 'answered') return;
    const { state, token } = await connectionOf({ db: tx }, { connection_id });
    const isDenial = body.decision === 'deny';
    const change = { status: 'answered' as const, reply: store.codec.encode(id, body) };
    const isTaken = state === 'active' && (await updatePendingThread({ db: tx }, id, change));
    const denialReason = isDenial ? asText(body.reason) : undefined;
    const event = isTaken ? 'reply_received' : 'reply_ignored';
    await appendAuditIn(tx, connection_id, {
      msg_id: messageId,
      decision: isTaken && !isDenial ? 'allow' : 'deny',
      obligations: isDenial ? [] : token.obligations,
      reason: denialReason ? `${event}: ${denialReason}` : event,
    });
    if (REVOCATION_NOTICES.includes(denialReason ?? ''))
      await revokeConnectionIn(tx, connection_id, PEER_REVOKED);
  });
}
