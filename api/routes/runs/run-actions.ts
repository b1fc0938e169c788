// Actions on a run, shared by the single-run routes and the bulk routes.
import { isRefusal } from '../../../lib/macp/runtime-errors';
import { hasEnded, type StoredRun } from '../../../lib/run/record';
import type { Services } from '../../../lib/services';
import { readSession } from '../../../lib/session/snapshot';
import { runsWithPendingActions } from '../../../lib/store/actions';
import { findRun, getRun, waitForRun } from '../../../lib/store/runs/find';
import { archiveRun, deleteRuns } from '../../../lib/store/runs/housekeeping';
import { announceSuspension, requestCancel } from '../../../lib/temporal/run-control';
import { deleteHistory } from '../../../lib/temporal/run-history';
import { ConveneError } from '../../../lib/util/errors';
import type { RouteContext } from '../../http/route';

export type Audit = RouteContext<unknown, unknown, unknown>['audit'];

/** Limits the wait for a worker. On timeout the action stays pending and the run is returned. */
export const actionTimeoutSignal = (): AbortSignal => AbortSignal.timeout(10_000);

/** Has status 400, which MACP clients expect from these routes. */
export function wrongStatusError({ header, progress }: StoredRun, rule: string): ConveneError {
  const message = `Run ${header.runId} is ${progress.status}. ${rule}`;
  return new ConveneError('INVALID_STATE_TRANSITION', message, { status: 400 });
}

export async function cancel(
  { store, temporal }: Services,
  audit: Audit,
  runId: string,
  { reason, signal = actionTimeoutSignal() }: { reason?: string; signal?: AbortSignal },
): Promise<StoredRun> {
  if (!hasEnded(await getRun(store, runId))) {
    await requestCancel(temporal, runId, reason || 'no reason was given');
    await audit('run.cancel', runId, { reason });
  }
  return waitForRun(store, runId, hasEnded, signal);
}

const TRANSITIONS = {
  suspend: { from: 'running', call: 'suspendSession', done: 'suspended' },
  resume: { from: 'suspended', call: 'resumeSession', done: 'resumed' },
} as const;

/** Done at the runtime. The workflow observes the session's state, whoever changes it. */
export async function suspendOrResume(
  services: Services,
  audit: Audit,
  runId: string,
  { verb, reason }: { verb: keyof typeof TRANSITIONS; reason?: string },
): Promise<StoredRun> {
  const { store, runtime } = services;
  const { from, call, done } = TRANSITIONS[verb];
  const run = await getRun(store, runId);
  const { status, session } = run.progress;
  if (status !== from || !session)
    throw wrongStatusError(run, `Only a ${from} run can be ${done}.`);
  if (run.progress.review)
    throw wrongStatusError(run, `It has asked for a review, and so cannot be ${done}.`);
  const request = { sessionId: run.header.sessionId, reason };
  const change = () => runtime.client.call(call, request, runtime.as(session.initiator));
  await (verb === 'suspend' ? withAnnouncement(services, run, change) : change());
  await audit(`run.${verb}`, runId, { reason });
  return waitForRun(
    store,
    runId,
    ({ progress }) => progress.status !== from,
    actionTimeoutSignal(),
  );
}

/** Tells the workflow that the suspension is Convene's, so that it may stop the run's agents. */
async function withAnnouncement(
  { runtime, temporal, log }: Services,
  { header: { runId, sessionId } }: StoredRun,
  suspend: () => Promise<unknown>,
): Promise<unknown> {
  const session = await readSession(runtime, sessionId);
  if (session?.state !== 'SESSION_STATE_OPEN') return suspend();
  // While Temporal is down the session is still suspended, and its agents keep running.
  const announce = (deadline?: number) =>
    announceSuspension(temporal, runId, deadline).catch((err: unknown) =>
      log.warn({ err, runId }, 'could not tell a run of its suspension'),
    );
  await announce(session.expiresAtUnixMs);
  return suspend().catch(async (error: unknown) => {
    // A concurrent request that did suspend the session has announced the same deadline.
    if (!isRefusal(error, 'SESSION_NOT_OPEN')) await announce(undefined);
    throw error;
  });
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
  if (!hasEnded(run)) throw wrongStatusError(run, 'Cancel it, or let it end, before deleting it.');
  const hasPendingAction = new ConveneError(
    'CONFLICT',
    `Run ${runId} has a pending action. Delete it once that is delivered or has failed.`,
  );
  if ((await runsWithPendingActions(store, [runId])).size > 0) throw hasPendingAction;
  // The history is deleted first, so that the request can be retried after a failure.
  await deleteHistory(temporal, runId);
  await deleteRuns(store, [runId]);
  // An action was resent meanwhile.
  if (await findRun(store, runId)) throw hasPendingAction;
  await audit('run.delete', runId);
}
