import { getRecipient } from '../notifications';
import type { Action } from '../records/action';
import type { StoredRun } from '../run/record';
import { getActionRow, markResent, markSkipped, type ActionRow } from '../store/actions';
import { writeAuditEntry, type NewAuditEntry } from '../store/audit';
import { getRun } from '../store/runs/find';
import { hasRequestEnded } from '../store/runs/outbox';
import type { Store } from '../store/store';
import { withWriteLock, type WriteTransaction } from '../store/transactions';
import { ConveneError } from '../util/errors';
import { toAction } from './list';

interface ActionRequest extends Pick<NewAuditEntry, 'actor' | 'requestId'> {
  runId: string;
  actionId: string;
}

/** Makes an action due again. */
export function resendAction(store: Store, request: ActionRequest): Promise<Action> {
  return changeAction(store, request, 'run.resend', (tx, row, run) => {
    if (row.status === 'skipped')
      throw new ConveneError('CONFLICT', `A skipped ${row.kind} is never sent. ${row.reason}`);
    const recipient = row.kind === 'notification' && getRecipient(run, row.position);
    if (recipient && hasRequestEnded(run, recipient)) {
      const what = recipient.seat ? 'wait for the ballot' : 'review';
      throw new ConveneError('CONFLICT', `The ${what} has ended, so nobody is notified of it.`);
    }
    return markResent(tx, row);
  });
}

/** Gives a pending or failed action up for good. */
export function skipAction(store: Store, request: ActionRequest): Promise<Action> {
  return changeAction(store, request, 'run.skip', (tx, row) => {
    if (row.status !== 'pending' && row.status !== 'failed')
      throw new ConveneError('CONFLICT', `The ${row.kind} is ${row.status} already.`);
    return markSkipped(tx, row, `${request.actor} gave it up.`);
  });
}

/** The audit entry is written with the change, so no change is without one. */
function changeAction(
  store: Store,
  { runId, actionId, ...caller }: ActionRequest,
  auditAction: string,
  change: (tx: WriteTransaction, row: ActionRow, run: StoredRun) => Promise<void>,
): Promise<Action> {
  return withWriteLock(store, async (tx) => {
    const locked = { ...store, db: tx };
    const run = await getRun(locked, runId);
    const row = await getActionRow(locked, runId, actionId);
    await change(tx, row, run);
    await writeAuditEntry(locked, {
      ...caller,
      actorType: 'user',
      action: auditAction,
      resourceId: runId,
      details: { actionId, kind: row.kind, previousStatus: row.status },
    });
    return toAction(locked, run, await getActionRow(locked, runId, actionId));
  });
}
