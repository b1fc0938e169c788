// The outbox of actions and notifications. `runs/outbox.ts` adds its rows.
import type { Action, ActionContent, ActionResponse, ActionStatus } from '../records/action';
import type { DeliveryAttempt } from '../records/webhook';
import { ConveneError } from '../util/errors';
import { isIn } from './sql';
import type { Store } from './store';
import { withWriteLock, type WriteTransaction } from './transactions';
import { MAX_STORED_ATTEMPTS } from './webhook-deliveries';

export interface ActionRow {
  id: string;
  run_id: string;
  kind: Action['kind'];
  event: Action['trigger'];
  /** An index into the pinned panel's `actions`, or into its `review.notify`. */
  position: number;
  status: ActionStatus;
  /** Why the row is skipped, or failed without an attempt. */
  reason: string | null;
  /** 1 if it is failed, or pending after a failed attempt. */
  is_failing: number;
  attempt_count: number;
  /** The resends that were requested, and how many of them the workflow has been told of. */
  resends: number;
  signalled_resends: number;
  /** When a dispatcher next makes sure that the row has a workflow. Null unless it is pending. */
  dispatch_at: number | null;
  next_attempt_at: number | null;
  created_at: number;
  delivered_at: number | null;
  /** Encoded by `RecordCodec`: an `ActionContent`. Written once, before the first attempt. */
  content: string | null;
  /** Encoded by `RecordCodec`: an `ActionResults`. */
  results: string | null;
}

export interface ActionTables {
  actions: ActionRow;
}

interface ActionResults {
  attempts: DeliveryAttempt[];
  response?: ActionResponse;
}

export type DueAction = Pick<
  ActionRow,
  'id' | 'run_id' | 'kind' | 'resends' | 'signalled_resends' | 'dispatch_at'
>;

interface AttemptReport {
  attempt: DeliveryAttempt;
  response?: ActionResponse;
  status: ActionStatus;
  /** Required if `status` is `pending`. */
  retryInMs?: number;
}

/** An attempt that is this late may have lost its workflow, as to a termination. */
const OVERDUE_MS = 5 * 60 * 1000;

type Database = Pick<Store, 'db'>;

export function contentOf({ codec }: Store, { id, content }: ActionRow): ActionContent | undefined {
  return content === null ? undefined : codec.decode(`${id} content`, content);
}

export function resultsOf({ codec }: Store, { id, results }: ActionRow): ActionResults {
  return results === null ? { attempts: [] } : codec.decode(`${id} results`, results);
}

export function findActionRow({ db }: Database, id: string): Promise<ActionRow | undefined> {
  return db.selectFrom('actions').selectAll().where('id', '=', id).executeTakeFirst();
}

/** Oldest first, and then in the file's order. */
export function listActionRows({ db }: Database, runId: string): Promise<ActionRow[]> {
  const ofRun = db.selectFrom('actions').selectAll().where('run_id', '=', runId);
  return ofRun.orderBy('created_at').orderBy('position').execute();
}

/** Those of `runIds` that have an action or a notification still to deliver. */
export async function runsWithPendingActions(
  { db }: Database,
  runIds: string[],
): Promise<Set<string>> {
  const rows = await db
    .selectFrom('actions')
    .select('run_id')
    .where(isIn('run_id', runIds))
    .where('status', '=', 'pending')
    .execute();
  return new Set(rows.map(({ run_id }) => run_id));
}

export function listDueActions({ db }: Database, limit: number): Promise<DueAction[]> {
  return db
    .selectFrom('actions')
    .select(['id', 'run_id', 'kind', 'resends', 'signalled_resends', 'dispatch_at'])
    .where('dispatch_at', '<=', Date.now())
    .orderBy('dispatch_at')
    .limit(limit)
    .execute();
}

/** Call once the row's workflow runs. A resend that was requested meanwhile stays due. */
export async function markDispatched({ db }: Database, due: DueAction): Promise<void> {
  await db
    .updateTable('actions')
    .set((eb) => ({
      signalled_resends: due.resends,
      // An attempt that was logged meanwhile has set the time itself.
      dispatch_at: eb
        .case()
        .when('dispatch_at', '=', due.dispatch_at)
        .then(Date.now() + OVERDUE_MS)
        .else(eb.ref('dispatch_at'))
        .end(),
    }))
    .where('id', '=', due.id)
    .where('resends', '=', due.resends)
    .execute();
}

/** Keeps the first content, so that every attempt sends the same, whichever release makes it. */
export async function pinContent(store: Store, id: string, content: ActionContent): Promise<void> {
  await store.db
    .updateTable('actions')
    .set({ content: store.codec.encode(`${id} content`, content) })
    .where('id', '=', id)
    .where('content', 'is', null)
    .execute();
}

/** `before` is the row as it was read before the attempt. */
export async function logActionAttempt(
  store: Store,
  before: ActionRow,
  { attempt, response, status, retryInMs }: AttemptReport,
): Promise<void> {
  const { id } = before;
  await withWriteLock(store, async (tx) => {
    const row = await findActionRow({ db: tx }, id);
    if (!row) return;
    const earlier = resultsOf(store, row);
    const results: ActionResults = {
      attempts: [...earlier.attempts, attempt].slice(-MAX_STORED_ATTEMPTS),
      response: response ?? earlier.response,
    };
    const now = Date.now();
    const nextAt = status === 'pending' ? now + retryInMs! : null;
    // A failure does not undo a resend, a skip or a delivery that came during the attempt.
    const isCurrent = row.status === 'pending' && row.resends === before.resends;
    await tx
      .updateTable('actions')
      .set({
        attempt_count: row.attempt_count + 1,
        results: store.codec.encode(`${id} results`, results),
        ...(status === 'delivered' && { delivered_at: now }),
        ...((isCurrent || status === 'delivered') && {
          status,
          reason: null,
          is_failing: Number(status !== 'delivered'),
          next_attempt_at: nextAt,
          dispatch_at: nextAt && nextAt + OVERDUE_MS,
        }),
      })
      .where('id', '=', id)
      .execute();
  });
}

export async function getActionRow(store: Database, runId: string, id: string): Promise<ActionRow> {
  const row = await findActionRow(store, id);
  if (row?.run_id === runId) return row;
  throw new ConveneError('NOT_FOUND', `Run ${runId} has no action ${id}.`);
}

export async function markSkipped(
  tx: WriteTransaction,
  { id }: ActionRow,
  reason: string,
): Promise<void> {
  await tx
    .updateTable('actions')
    .set({ status: 'skipped', reason, is_failing: 0, dispatch_at: null, next_attempt_at: null })
    .where('id', '=', id)
    .execute();
}

/** Makes the row due now. A dispatcher then starts its attempts over. */
export async function markResent(tx: WriteTransaction, { id, resends }: ActionRow): Promise<void> {
  const now = Date.now();
  await tx
    .updateTable('actions')
    .set({ status: 'pending', resends: resends + 1, dispatch_at: now, next_attempt_at: now })
    .where('id', '=', id)
    .execute();
}
