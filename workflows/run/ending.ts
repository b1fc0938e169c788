import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  condition,
} from '@temporalio/workflow';
import { TERMINATED } from '../../lib/run/ending';
import type { RunResult } from '../../lib/temporal/contract';
import { atLength, FOR_A_WHILE, locally } from '../common/activity-options';
import type { Run } from './run';

/** The run's record is final by then, so a step that is slow to stop is left behind. */
const WIND_DOWN = '30s';

/** Cancels the session of a run that was asked to stop, and hears what it said last. */
export async function closeSession(run: Run): Promise<void> {
  if (run.isOver) return;
  const endNow = (): void => run.observe([{ kind: 'ended', at: new Date().toISOString() }]);
  await CancellationScope.nonCancellable(async () => {
    // A queued run has no session, and must be cancellable while the runtime is down.
    const mayHaveSession = run.progress.status !== 'queued' || !run.hasScenario();
    const activities = atLength('Close the session', {
      retry: mayHaveSession ? FOR_A_WHILE : { maximumAttempts: 1 },
    });
    const closing = activities.settleSession(run.cursor, run.journal.intendedEnding?.message);
    // If the runtime cannot be told, the session is left to expire.
    run.alongside(closing.then(endNow, endNow));
    await run.waitUntil(() => run.isOver);
  });
}

/** Ends the workflow as the run ended, once the store has every event. */
export async function conclude(run: Run): Promise<RunResult> {
  const wasCancelled = CancellationScope.current().consideredCancelled;
  const progress = await CancellationScope.nonCancellable(async () => {
    await condition(() => run.recorder.isUpToDate);
    if (run.recorder.isDisplaced)
      return locally('End the reset run').endAbandonedRun(run.header.runId);
    const isStill = (): boolean => !run.hasStepsUnderWay;
    if (run.progress.decision) await keepReceipt(run);
    if (!isStill()) await condition(isStill, WIND_DOWN, { summary: 'Wind down' });
    return run.progress;
  });

  if (progress?.decision) return progress.decision;
  const { code, message } = progress?.error ?? TERMINATED;
  const isCancelled = wasCancelled && progress?.status === 'cancelled';
  throw isCancelled
    ? new CancelledFailure(message)
    : ApplicationFailure.nonRetryable(message, code);
}

/** The run is complete without it, and asking for a missing receipt fetches it then. */
async function keepReceipt({ header: { runId, sessionId } }: Run): Promise<void> {
  await locally('Keep the receipt')
    .keepReceipt({ runId, sessionId })
    .catch(() => undefined);
}
