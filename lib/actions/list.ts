import type { Action } from '../records/action';
import type { StoredRun } from '../run/record';
import { contentOf, listActionRows, resultsOf, type ActionRow } from '../store/actions';
import { getRun } from '../store/runs/find';
import { toIso } from '../store/sql';
import type { Store } from '../store/store';
import { renderContent } from './content';
import { showRequest } from './render';

/** A run's actions and notifications, oldest first. */
export async function listActions(store: Store, runId: string): Promise<Action[]> {
  // The rows are read first, so that the run has the events that triggered them.
  const rows = await listActionRows(store, runId);
  const run = await getRun(store, runId);
  return Promise.all(rows.map((row) => toAction(store, run, row)));
}

export async function toAction(store: Store, run: StoredRun, row: ActionRow): Promise<Action> {
  const content: Awaited<ReturnType<typeof renderContent>> =
    contentOf(store, row) ?? (await renderContent(store, run, row));
  const { request, message, error } = content;
  const { attempts, response } = resultsOf(store, row);
  const reason = row.reason ?? undefined;
  const isSkipped = row.status === 'skipped';
  return {
    id: row.id,
    runId: row.run_id,
    kind: row.kind,
    trigger: row.event,
    status: row.status,
    skipReason: isSkipped ? reason : undefined,
    idempotencyKey: request?.key,
    request: request && showRequest(request),
    message,
    response,
    lastError: attempts.at(-1)?.error ?? error ?? (isSkipped ? undefined : reason),
    attemptCount: row.attempt_count,
    attempts,
    nextAttemptAt: toIso(row.next_attempt_at),
    createdAt: toIso(row.created_at),
    deliveredAt: toIso(row.delivered_at),
  };
}
