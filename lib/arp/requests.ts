// A peer's request, from its receipt to its stored reply. Each step may be tried twice, by any
// process: only the one that changes the row's status counts.
import { randomUUID } from 'node:crypto';
import { hashOf } from '../guard/audit-entry';
import { asObject, asText } from '../run/json';
import {
  countAllowedSince,
  findRequestRow,
  insertRequestRow,
  updateRequestRow,
  type RequestRow,
} from '../store/arp-messages';
import { saveFile } from '../store/files';
import { findRun } from '../store/runs/find';
import type { Store } from '../store/store';
import { withWriteLock, type WriteTransaction } from '../store/transactions';
import type { Temporal } from '../temporal/connection';
import { requestCancel, startRun } from '../temporal/run-control';
import { isConveneError } from '../util/errors';
import { appendAuditIn, type NewAuditEntry } from './audit';
import { checkRequest, type CheckDeps, type CheckedRequest } from './check-request';
import { findConnection, type Connection } from './connections';
import type { Message } from './envelope';
import { rateLimitsOf } from './obligations';
import { DENIED, describeOperation } from './policy';
import { denial, denialByState, errorReply, runReply, type ReplyBody } from './reply-body';
import type { RequestedRun } from './requested-run';

export interface RunDeps {
  store: Store;
  temporal: Temporal;
}

/** Connections are never deleted. */
export async function connectionOf(
  store: Pick<Store, 'db'>,
  { connection_id }: Pick<RequestRow, 'connection_id'>,
): Promise<Connection> {
  return (await findConnection(store, connection_id))!;
}

export const replyIdOf = (requestId: string, { decision }: ReplyBody): string =>
  `${requestId}.${decision === 'allow' ? 'reply' : 'deny'}`;

/** Checks and stores a request. Returns its row's id, or undefined for a repeated message. */
export async function acceptRequest(
  deps: CheckDeps & { store: Store },
  connection: Connection,
  message: Message,
): Promise<string | undefined> {
  const { store } = deps;
  const id = hashOf([connection.id, message.id]);
  if (await findRequestRow(store, id)) return undefined;

  const checked: CheckedRequest =
    connection.state === 'active' ? checkRequest(deps, connection, message) : { verdict: DENIED };
  if (checked.files?.length && !(await isOverLimit(store, connection)))
    for (const { mediaType, content } of checked.files) await saveFile(store, mediaType, content);
  const errorBody = checked.error && errorReply(connection, checked.error);

  return withWriteLock(store, async (tx) => {
    if (await findRequestRow({ db: tx }, id)) return undefined;
    const now = Date.now();
    const refusal = await findRefusal(tx, connection, checked);
    const reply = refusal ?? errorBody;
    await insertRequestRow(
      { db: tx },
      {
        id,
        connection_id: connection.id,
        msg_id: message.id,
        thread_id: message.thid ?? message.id,
        received_at: now,
        is_allowed: Number(!refusal),
        status: reply ? 'replying' : 'accepted',
        run_id: reply ? null : randomUUID(),
        content: store.codec.encode(id, reply ?? checked.run!),
        replying_since: reply ? now : null,
        due_at: now,
      },
    );
    const reason = refusal && reasonOf(refusal);
    const isConnected = !reason?.startsWith('connection_');
    await appendAuditIn(tx, connection.id, {
      msg_id: message.id,
      decision: refusal ? 'deny' : 'allow',
      policies_fired: isConnected ? checked.verdict.policiesFired : [],
      obligations: isConnected ? connection.token.obligations : [],
      reason: reason === 'policy_denied' ? describeDenial(checked) : reason,
    });
    if (reply && !refusal) await appendAuditIn(tx, connection.id, replyEntry(message.id, reply));
    return id;
  });
}

/** Under the write lock, so that neither a revocation nor another API's request is missed. */
async function findRefusal(
  tx: WriteTransaction,
  connection: Connection,
  { verdict }: CheckedRequest,
): Promise<ReplyBody | undefined> {
  const current = await connectionOf({ db: tx }, { connection_id: connection.id });
  const byState = denialByState(current) ?? denialByState(connection);
  if (byState) return byState;
  if (!verdict.isAllowed) return denial(connection, 'policy_denied', verdict.policiesFired);
  if (await isOverLimit({ db: tx }, connection)) return denial(connection, 'rate_limited');
  return undefined;
}

async function isOverLimit(store: Pick<Store, 'db'>, { id, token }: Connection): Promise<boolean> {
  for (const { max, windowMs } of rateLimitsOf(token.obligations))
    if ((await countAllowedSince(store, id, Date.now() - windowMs)) >= max) return true;
  return false;
}

function describeDenial({ verdict, operation }: CheckedRequest): string {
  const ids = verdict.failures?.map(({ policyId }) => policyId).sort();
  if (ids) return `policy_error: ${ids.join(', ')}`;
  return `policy_denied: ${operation ? describeOperation(operation) : 'unreadable action or resource'}`;
}

function reasonOf(reply: ReplyBody): string {
  if (reply.decision === 'deny') return reply.reason;
  return asText(asObject(reply.result.error)?.code) ?? 'run_completed';
}

/** For an `accepted` row. It throws during an outage, and the row then becomes due again. */
export async function startRequestedRun(deps: RunDeps, row: RequestRow): Promise<void> {
  const { store } = deps;
  const connection = await connectionOf(store, row);
  if (connection.state !== 'active') return stopRequest(deps, row);
  const runId = row.run_id!;
  try {
    await startRun(deps, { ...store.codec.decode<RequestedRun>(row.id, row.content!), runId });
  } catch (error) {
    if (!isConveneError(error) || error.status >= 500) throw error;
    const message = `The run could not be started (${error.code}).`;
    return storeReply(store, row, errorReply(connection, { code: 'unavailable', message }));
  }
  await withWriteLock(store, async (tx) => {
    const change = { status: 'running' as const, content: null, due_at: null };
    if (!(await updateRequestRow({ db: tx }, row, change))) return;
    const entry = { msg_id: `${row.msg_id}.run`, reason: `run_started ${runId}` };
    await appendAuditIn(tx, connection.id, { ...entry, decision: 'allow' });
  });
}

/** For a `running` row whose run has ended. */
export async function concludeRequest(store: Store, row: RequestRow): Promise<void> {
  const connection = await connectionOf(store, row);
  const run = await findRun(store, row.run_id!);
  const reply = denialByState(connection) ?? runReply(connection, run);
  await storeReply(store, row, reply, run?.progress.usage.estimatedCostUsd);
}

/** Cancels the run of a request whose connection is no longer active, and denies the request. */
export async function stopRequest({ store, temporal }: RunDeps, row: RequestRow): Promise<void> {
  const connection = await connectionOf(store, row);
  const reply = denialByState(connection);
  if (!reply) return;
  const reason = `The ARP connection ${connection.id} is ${connection.state}.`;
  await requestCancel(temporal, row.run_id!, reason);
  await storeReply(store, row, reply);
}

export function storeReply(
  store: Store,
  row: RequestRow,
  reply: ReplyBody,
  costUsd?: number,
): Promise<void> {
  return withWriteLock(store, async (tx) => {
    const now = Date.now();
    const content = store.codec.encode(row.id, reply);
    const change = { status: 'replying' as const, content, replying_since: now, due_at: now };
    if (!(await updateRequestRow({ db: tx }, row, change))) return;
    await appendAuditIn(tx, row.connection_id, replyEntry(row.msg_id, reply, costUsd));
  });
}

function replyEntry(requestId: string, reply: ReplyBody, costUsd = 0): NewAuditEntry {
  return {
    msg_id: replyIdOf(requestId, reply),
    decision: reply.decision,
    obligations: reply.decision === 'allow' ? reply.obligations : [],
    spend_delta_cents: Math.round(costUsd * 100),
    reason: reasonOf(reply),
  };
}
