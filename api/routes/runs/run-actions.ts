// What can be done to a run, whether it is asked for alone or in a batch.
import { hasEnded, type StoredRun } from '../../../lib/run/record';
import type { Services } from '../../../lib/services';
import { getRun, waitForRun } from '../../../lib/store/runs/find';
import { archiveRun, deleteRuns } from '../../../lib/store/runs/housekeeping';
import { requestCancel } from '../../../lib/temporal/run-control';
import { deleteHistory } from '../../../lib/temporal/run-history';
import { ConveneError } from '../../../lib/util/errors';
import type { RouteCall } from '../../http/route';

export type Audit = RouteCall<unknown, unknown, unknown>['audit'];

/** With no worker up a request still stands, and the answer shows the run as it is so far. */
export const patience = (): AbortSignal => AbortSignal.timeout(10_000);

/** A 400, as MACP clients expect it of these routes. */
export function wrongStatus({ header, progress }: StoredRun, rule: string): ConveneError {
  const message = `Run ${header.runId} is ${progress.status}. ${rule}`;
  return new ConveneError('INVALID_STATE_TRANSITION', message, { status: 400 });
}

export async function cancel(
  { store, temporal }: Services,
  audit: Audit,
  runId: string,
  { reason, signal = patience() }: { reason?: string; signal?: AbortSignal },
): Promise<StoredRun> {
  if (!hasEnded(await getRun(store, runId))) {
    await requestCancel(temporal, runId, reason || 'no reason was given');
    await audit('run.cancel', runId, { reason });
  }
  return waitForRun(store, runId, hasEnded, signal);
}

const PAUSING = {
  suspend: { from: 'running', call: 'suspendSession', done: 'suspended' },
  resume: { from: 'suspended', call: 'resumeSession', done: 'resumed' },
} as const;

/** Only the runtime is asked: the workflow follows the session, whoever suspends it. */
export async function suspendOrResume(
  { store, runtime }: Services,
  audit: Audit,
  runId: string,
  { verb, reason }: { verb: keyof typeof PAUSING; reason?: string },
): Promise<StoredRun> {
  const { from, call, done } = PAUSING[verb];
  const run = await getRun(store, runId);
  const { status, session } = run.progress;
  if (status !== from || !session) throw wrongStatus(run, `Only a ${from} run can be ${done}.`);
  const request = { sessionId: run.header.sessionId, reason };
  await runtime.client.call(call, request, runtime.as(session.initiator));
  await audit(`run.${verb}`, runId, { reason });
  return waitForRun(store, runId, ({ progress }) => progress.status !== from, patience());
}

export async function archive(
  { store }: Services,
  audit: Audit,
  runId: string,
): Promise<StoredRun> {
  const run = await archiveRun(store, runId);
  await audit('run.archive', runId);
  return run;
}

export async function remove(
  { store, temporal }: Services,
  audit: Audit,
  runId: string,
): Promise<void> {
  const run = await getRun(store, runId);
  if (!hasEnded(run)) throw wrongStatus(run, 'Cancel it, or let it end, before deleting it.');
  // History first, so that a failure leaves a run that can be deleted again.
  await deleteHistory(temporal, runId);
  await deleteRuns(store, [runId]);
  await audit('run.delete', runId);
}
