import type { Action } from '../records/action';
import { isReviewOpen } from '../run/panel/review';
import { getActionRow, markResent } from '../store/actions';
import { writeAuditEntry, type NewAuditEntry } from '../store/audit';
import { getRun } from '../store/runs/find';
import type { Store } from '../store/store';
import { withWriteLock } from '../store/transactions';
import { ConveneError } from '../util/errors';
import { toAction } from './list';

/** Makes an action due again. The audit entry is written with it, so no resend is without one. */
export function resendAction(
  store: Store,
  runId: string,
  actionId: string,
  caller: Pick<NewAuditEntry, 'actor' | 'requestId'>,
): Promise<Action> {
  return withWriteLock(store, async (tx) => {
    const locked = { ...store, db: tx };
    const run = await getRun(locked, runId);
    const row = await getActionRow(locked, runId, actionId);
    if (row.status === 'skipped')
      throw new ConveneError('CONFLICT', `A skipped ${row.kind} is never sent. ${row.reason}`);
    if (row.kind === 'notification' && !isReviewOpen(run.progress.review))
      throw new ConveneError('CONFLICT', 'The review has ended, so nobody is notified of it.');
    await markResent(tx, row);
    await writeAuditEntry(locked, {
      ...caller,
      actorType: 'user',
      action: 'run.resend',
      resourceId: runId,
      details: { actionId, kind: row.kind, previousStatus: row.status },
    });
    return toAction(store, run, await getActionRow(locked, runId, actionId));
  });
}
