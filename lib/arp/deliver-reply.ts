// One attempt to deliver a stored reply.
import type { Logger } from '../config/log';
import { RemoteError } from '../remote/protocol';
import { updateRequestRow, type RequestRow } from '../store/arp-messages';
import type { Store } from '../store/store';
import { withWriteLock } from '../store/transactions';
import { messageOf } from '../util/errors';
import { appendAuditIn } from './audit';
import { RESPONSE_TYPE } from './envelope';
import { denialByState, type ReplyBody } from './reply-body';
import { connectionOf, replyIdOf, storeReply } from './requests';
import { openSender, type SendDeps } from './send';

const HOUR_MS = 3_600_000;
const RETRY_FOR_MS = 72 * HOUR_MS;
/** A peer whose requests are refused must not be able to cause days of work with each. */
const RETRY_REFUSAL_FOR_MS = HOUR_MS;
const MIN_DELAY_MS = 1000;
const MAX_DELAY_MS = 10 * 60_000;
/** The caller is waiting, so it gets its reply soon after an outage, relative to that outage. */
const DELAY_PER_AGE = 0.1;

/** For a `replying` row. Every failure is retried: a 400 may only mean an old copy of our key. */
export async function deliverReply(
  deps: SendDeps & { log: Logger },
  row: RequestRow,
  stop: AbortSignal,
): Promise<void> {
  const { store, log } = deps;
  const body = store.codec.decode<ReplyBody>(row.id, row.content!);
  const id = replyIdOf(row.msg_id, body);

  /** Replaces a result with a denial, if its connection is no longer active. */
  async function withhold(): Promise<boolean> {
    const denied = body.decision === 'allow' && denialByState(await connectionOf(store, row));
    if (denied) await storeReply(store, row, denied);
    return Boolean(denied);
  }

  try {
    if (await withhold()) return;
    const send = await openSender(deps, (await connectionOf(store, row)).peer, stop);
    if (await withhold()) return;
    await send({ id, type: RESPONSE_TYPE, thid: row.thread_id, body });
  } catch (cause) {
    const error = messageOf(cause);
    const fields = { connectionId: row.connection_id, messageId: id, error };
    const ageMs = Date.now() - row.replying_since!;
    if (!stop.aborted && ageMs > (row.is_allowed ? RETRY_FOR_MS : RETRY_REFUSAL_FOR_MS)) {
      log.error(fields, 'an ARP reply could not be delivered');
      return finish(store, row, body, 'undelivered', `reply_undelivered: ${error}`);
    }
    const delayMs = Math.max(
      ageMs * DELAY_PER_AGE,
      (cause instanceof RemoteError && cause.retryAfterMs) || MIN_DELAY_MS,
    );
    const retryInMs = stop.aborted ? 0 : Math.ceil(Math.min(delayMs, MAX_DELAY_MS));
    log.warn({ ...fields, retryInMs }, 'an ARP reply failed; will try again');
    await updateRequestRow(store, row, { due_at: Date.now() + retryInMs });
    return;
  }
  await finish(store, row, body, 'answered', 'reply_delivered');
}

function finish(
  store: Store,
  row: RequestRow,
  body: ReplyBody,
  status: RequestRow['status'],
  reason: string,
): Promise<void> {
  return withWriteLock(store, async (tx) => {
    if (!(await updateRequestRow({ db: tx }, row, { status, content: null, due_at: null }))) return;
    const entry = { msg_id: replyIdOf(row.msg_id, body), decision: body.decision, reason };
    await appendAuditIn(tx, row.connection_id, entry);
  });
}
