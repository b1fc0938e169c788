import {
  CancellationScope,
  CancelledFailure,
  continueAsNew,
  getExternalWorkflowHandle,
  log,
  ParentClosePolicy,
  patched,
  startChild,
  workflowInfo,
} from '@temporalio/workflow';
import type { NextRun } from '../lib/records/backtest';
import type { BacktestInput } from '../lib/temporal/contract';
import { isHistoryFull, runAndRecord, type backtestLane } from './backtest-lane';
import { withStoreRetry } from './common/store-retry';

/** Runs a backtest's pending rows, a few at a time. The rows and their results are in the store. */
export async function backtest(input: BacktestInput): Promise<void> {
  const attempt = { batchId: input.batchId, attempt: input.attempt };
  const scope = CancellationScope.current();
  const firstRuns = await withStoreRetry('Read the next rows', (store) =>
    store.nextBatchRuns(attempt, input.concurrency),
  );
  if (patched('backtest-lanes')) {
    // The other lanes carry on if one is terminated.
    const lanes = await Promise.allSettled(firstRuns.map((_, index) => runLane(input, index + 1)));
    for (const lane of lanes) {
      if (lane.status === 'rejected' && !scope.consideredCancelled)
        log.warn('a lane of the backtest failed; retry the backtest', { error: lane.reason });
    }
  } else if (firstRuns.length > 0) {
    await runWithoutLanes(input, firstRuns);
    if (!scope.consideredCancelled) return continueAsNew(input);
  }

  const status = scope.consideredCancelled ? 'cancelled' : 'completed';
  await withStoreRetry('End the batch', (store) => store.endBatch(attempt, status));
  if (status === 'cancelled') throw new CancelledFailure('The batch was cancelled.');
}

async function runLane(input: BacktestInput, lane: number): Promise<void> {
  const scope = CancellationScope.current();
  if (scope.consideredCancelled) return;
  const workflowId = `${workflowInfo().workflowId}-lane-${lane}`;
  await CancellationScope.nonCancellable(async () => {
    const child = await startChild<typeof backtestLane>('batchLane', {
      workflowId,
      args: [input, lane],
      parentClosePolicy: ParentClosePolicy.REQUEST_CANCEL,
      // How long a dead worker can delay a lane. The default is twice this.
      workflowTaskTimeout: 5000,
    });
    // Cancelling a child through its scope has no effect once the child has continued as new.
    const cancelById = (): Promise<void> => getExternalWorkflowHandle(workflowId).cancel();
    // The request fails if the lane has ended.
    scope.cancelRequested.catch(cancelById).catch(() => undefined);
    await child.result();
  });
}

/** For an execution that 0.1.0 began, whose history holds up to 250 runs in `queue`. */
async function runWithoutLanes(input: BacktestInput, queue: NextRun[]): Promise<void> {
  const scope = CancellationScope.current();
  async function drainQueue(): Promise<void> {
    while (!scope.consideredCancelled && !isHistoryFull()) {
      const next = queue.shift();
      if (!next) return;
      await runAndRecord(input, next);
    }
  }
  await Promise.all(Array.from({ length: input.concurrency }, drainQueue));
}
