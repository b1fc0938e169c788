import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  condition,
} from '@temporalio/workflow';
import { TERMINATED } from '../../lib/run/ending';
import type { RunResult } from '../../lib/temporal/contract';
import { longActivities, RETRY_BOUNDED, localActivities } from '../common/activity-options';
import type { Run } from './run';

/**
 * How long an ended run waits for its steps to stop. Its record is final, so it need not wait
 * longer.
 */
const STEP_STOP_TIMEOUT = '30s';

/** Cancels the session of a run that was asked to stop, and records the session's last messages. */
export async function closeSession(run: Run): Promise<void> {
  if (run.isOver) return;
  const endNow = (): void => run.observe([{ kind: 'ended', at: new Date().toISOString() }]);
  await CancellationScope.nonCancellable(async () => {
    // A queued run has no session, and must be cancellable while the runtime is down.
    const mayHaveSession = run.progress.status !== 'queued' || !run.hasScenario();
    const activities = longActivities('Close the session', {
      retry: mayHaveSession ? RETRY_BOUNDED : { maximumAttempts: 1 },
    });
    const closing = activities.settleSession(run.cursor, run.journal.intendedEnding?.message);
    // If the runtime is unreachable, the session is left to expire.
    run.runInBackground(closing.then(endNow, endNow));
    await run.waitUntil(() => run.isOver);
  });
}

/**
 * Waits until the store has every event, then completes, fails or cancels the workflow to match the
 * run.
 */
export async function finishRun(run: Run): Promise<RunResult> {
  const wasCancelled = CancellationScope.current().consideredCancelled;
  const progress = await CancellationScope.nonCancellable(async () => {
    await condition(() => run.recorder.isUpToDate);
    if (run.recorder.isSuperseded)
      return localActivities('End the reset run').endAbandonedRun(run.header.runId);
    const stepsStopped = (): boolean => !run.hasPendingSteps;
    if (run.progress.decision) await storeReceipt(run);
    if (!stepsStopped()) await condition(stepsStopped, STEP_STOP_TIMEOUT, { summary: 'Wind down' });
    return run.progress;
  });

  if (progress?.decision) return progress.decision;
  const { code, message } = progress?.error ?? TERMINATED;
  const isCancelled = wasCancelled && progress?.status === 'cancelled';
  throw isCancelled
    ? new CancelledFailure(message)
    : ApplicationFailure.nonRetryable(message, code);
}

/** A failure is ignored: the API fetches a missing receipt when it is requested. */
async function storeReceipt({ header: { runId, sessionId } }: Run): Promise<void> {
  await localActivities('Keep the receipt')
    .keepReceipt({ runId, sessionId })
    .catch(() => undefined);
}
