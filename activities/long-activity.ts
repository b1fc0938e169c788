import { Context } from '@temporalio/activity';
import { ServiceError, WorkflowNotFoundError, type WorkflowHandle } from '@temporalio/client';
import type { Services } from '../lib/services';
import { createReporter, type Reporter } from '../lib/session/reporter';
import { saveArtifacts } from '../lib/store/runs/artifacts';
import { observedSignal, stateQuery } from '../lib/temporal/contract';
import { isConveneError } from '../lib/util/errors';
import { retry } from '../lib/util/retry';

interface LongActivity {
  /** The execution that started the activity. Reports go to it, and to no later one. */
  workflow: WorkflowHandle;
  reporter: Reporter;
  /** The activity was cancelled or replaced, its worker is stopping, or a report failed. */
  signal: AbortSignal;
  /** When something was last reported. */
  lastReportAt: () => number;
  /** The last message of the session that an earlier attempt is known to have delivered. */
  deliveredSequence: number;
}

/**
 * A workflow continues as new only when it has caught up, which a flood of signals would never let
 * it. A query is answered after the signals before it, so one now and then makes the flood wait.
 */
const PACE_CHARS = 1024 * 1024;
const PACE_SIGNALS = 100;

/** Runs `work` with heartbeats, and with a way to tell its workflow what it sees. */
export async function asLongActivity<Result>(
  { temporal, store }: Services,
  work: (activity: LongActivity) => Promise<Result>,
): Promise<Result | undefined> {
  const context = Context.current();
  const { workflowExecution, heartbeatTimeoutMs } = context.info;
  const { workflowId, runId: executionId } = workflowExecution!;
  const workflow = temporal.client.workflow.getHandle(workflowId, executionId);
  const failed = new AbortController();
  let deliveredSequence = (context.info.heartbeatDetails as number | undefined) ?? 0;
  let lastReportAt = Date.now();
  let unpacedChars = 0;

  /**
   * Retries while Temporal is down or the workflow is busy. Failing the activity would not help:
   * its next attempt would add the same observations to the history again.
   */
  const callWithRetry = (call: () => Promise<unknown>): Promise<unknown> =>
    retry(() => temporal.call(call), {
      signal: context.cancellationSignal,
      isRetryable: (error) =>
        !context.cancellationSignal.aborted &&
        (error instanceof ServiceError || isConveneError(error, 'TEMPORAL_UNAVAILABLE')),
    });

  const reporter = createReporter({
    keep: (artifacts) => saveArtifacts(store, artifacts),
    async deliver(batch) {
      lastReportAt = Date.now();
      await callWithRetry(() => workflow.signal(observedSignal, batch));
      for (const observation of batch) {
        if (observation.kind !== 'message') continue;
        deliveredSequence = observation.message.sequence ?? deliveredSequence;
      }
      unpacedChars += Math.max(JSON.stringify(batch).length, PACE_CHARS / PACE_SIGNALS);
      if (unpacedChars >= PACE_CHARS) {
        unpacedChars = 0;
        await callWithRetry(() => workflow.query(stateQuery));
      }
    },
    onFailure: (error) => failed.abort(error),
  });
  // Most runs end before the first beat, and so cost Temporal none.
  const beating =
    heartbeatTimeoutMs &&
    setInterval(() => context.heartbeat(deliveredSequence), heartbeatTimeoutMs / 4);

  try {
    const signal = AbortSignal.any([context.cancellationSignal, failed.signal]);
    const activity = {
      workflow,
      reporter,
      signal,
      deliveredSequence,
      lastReportAt: () => lastReportAt,
    };
    const result = await work(activity);
    await reporter.flush();
    signal.throwIfAborted();
    return result;
  } catch (error) {
    // The workflow has ended, so nobody is left to tell.
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  } finally {
    clearInterval(beating);
  }
}
