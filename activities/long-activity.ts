import { Context } from '@temporalio/activity';
import { ServiceError, WorkflowNotFoundError, type WorkflowHandle } from '@temporalio/client';
import { withUnreportedCalls } from '../lib/gateway/call-events';
import { retryOnStore } from '../lib/gateway/deps';
import type { Services } from '../lib/services';
import { createReporter, type Reporter } from '../lib/session/reporter';
import { saveArtifacts } from '../lib/store/runs/artifacts';
import { observedSignal, stateQuery } from '../lib/temporal/contract';
import { isConveneError } from '../lib/util/errors';
import { retry } from '../lib/util/retry';

interface LongActivityContext {
  /** The execution that started the activity. Reports go to it, and to no later one. */
  workflow: WorkflowHandle;
  reporter: Reporter;
  /** The activity was cancelled or replaced, its worker is stopping, or a report failed. */
  signal: AbortSignal;
  /** When an observation was last reported. */
  lastReportAt: () => number;
  /** The sequence number of the last message that an earlier attempt is known to have delivered. */
  deliveredSequence: number;
}

/**
 * A workflow can continue as new only when it has no unhandled Temporal signals, which a flood
 * would prevent. A query is answered after all earlier signals, so the reporter waits for one after
 * this many characters or signals.
 */
const BACKPRESSURE_CHARS = 1024 * 1024;
const BACKPRESSURE_SIGNALS = 100;

/** Runs `work` with heartbeats, and with a reporter that sends observations to the workflow. */
export async function runLongActivity<Result>(
  { temporal, store }: Services,
  work: (activity: LongActivityContext) => Promise<Result>,
): Promise<Result | undefined> {
  const context = Context.current();
  const { workflowExecution, heartbeatTimeoutMs } = context.info;
  const { workflowId, runId: executionId } = workflowExecution!;
  const workflow = temporal.client.workflow.getHandle(workflowId, executionId);
  const failed = new AbortController();
  let deliveredSequence = (context.info.heartbeatDetails as number | undefined) ?? 0;
  let lastReportAt = Date.now();
  let charsSinceQuery = 0;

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
    storeArtifacts: (artifacts) =>
      retryOnStore(() => saveArtifacts(store, artifacts), context.cancellationSignal),
    async deliver(observed) {
      const batch = await retryOnStore(
        () => withUnreportedCalls(store, workflowId, observed),
        context.cancellationSignal,
      );
      lastReportAt = Date.now();
      await callWithRetry(() => workflow.signal(observedSignal, batch));
      for (const observation of batch) {
        if (observation.kind !== 'message') continue;
        deliveredSequence = observation.message.sequence ?? deliveredSequence;
      }
      charsSinceQuery += Math.max(
        JSON.stringify(batch).length,
        BACKPRESSURE_CHARS / BACKPRESSURE_SIGNALS,
      );
      if (charsSinceQuery >= BACKPRESSURE_CHARS) {
        charsSinceQuery = 0;
        await callWithRetry(() => workflow.query(stateQuery));
      }
    },
    onFailure: (error) => failed.abort(error),
  });
  // Most runs end before the first heartbeat, and so send none.
  const heartbeatTimer =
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
    // The workflow has ended, so nothing needs reporting.
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  } finally {
    clearInterval(heartbeatTimer);
  }
}
