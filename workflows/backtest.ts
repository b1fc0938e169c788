import {
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  ChildWorkflowFailure,
  continueAsNew,
  executeChild,
  isCancellation,
  ParentClosePolicy,
  workflowInfo,
} from '@temporalio/workflow';
import type { Activities } from '../activities';
import type { BacktestOutcome } from '../lib/records/backtest';
import {
  RUN_WORKFLOW,
  runWorkflowOptions,
  type BacktestInput,
  type RunInput,
} from '../lib/temporal/contract';
import { messageOf } from '../lib/util/errors';
import { withStoreRetry } from './common/store-retry';
import type { scenarioRun } from './scenario-run';

type NextRun = Awaited<ReturnType<Activities['nextBatchRuns']>>[number];

/** Each run adds five to ten history events, so this limit keeps a replay fast. */
const RUNS_PER_EXECUTION = 250;
/** Reached only when decisions come with very long reasons. */
const MAX_HISTORY_BYTES = 10 * 1024 * 1024;
/** Temporal's lowest priority. Single runs have 3, so they get a free panel slot first. */
const PRIORITY = { priorityKey: 5 };

/** Runs a backtest's pending rows, a few at a time. The rows and their results are in the store. */
export async function backtest(input: BacktestInput): Promise<void> {
  const attempt = { batchId: input.batchId, attempt: input.attempt };
  const scope = CancellationScope.current();
  const queue = await withStoreRetry('Read the next rows', (store) =>
    store.nextBatchRuns(attempt, RUNS_PER_EXECUTION),
  );
  const hasWork = queue.length > 0;

  async function drainQueue(): Promise<void> {
    while (!scope.consideredCancelled && workflowInfo().historySize < MAX_HISTORY_BYTES) {
      const next = queue.shift();
      if (!next) return;
      const outcome = await runRow(input, next);
      const slot = { ...attempt, row: next.row, template: next.template };
      await withStoreRetry(`Record row ${next.row}`, (store) =>
        store.recordBatchOutcome(slot, outcome),
      );
    }
  }
  // Child workflows do not carry over to the next execution, so wait for all of them.
  await Promise.all(Array.from({ length: input.concurrency }, drainQueue));
  if (hasWork && !scope.consideredCancelled) return continueAsNew(input);

  const status = scope.consideredCancelled ? 'cancelled' : 'completed';
  await withStoreRetry('End the batch', (store) => store.endBatch(attempt, status));
  if (status === 'cancelled') throw new CancelledFailure('The batch was cancelled.');
}

async function runRow(
  { batchId, attempt, scenarioRef, templates, isSearchable }: BacktestInput,
  { runId, row, template }: NextRun,
): Promise<BacktestOutcome> {
  const input: RunInput = {
    request: { scenarioRef, templateId: templates[template] },
    origin: { batchId },
    batchSlot: { batchId, attempt, row, template },
  };
  try {
    const { action, reasons } = await executeChild<typeof scenarioRun>(RUN_WORKFLOW, {
      ...runWorkflowOptions(runId, input, isSearchable),
      priority: PRIORITY,
      parentClosePolicy: ParentClosePolicy.REQUEST_CANCEL,
    });
    return { status: 'completed', runId, decision: action, reasons };
  } catch (error) {
    if (isCancellation(error)) return { status: 'cancelled', runId };
    const cause = error instanceof ChildWorkflowFailure ? error.cause : error;
    const code = cause instanceof ApplicationFailure ? `${cause.type}: ` : '';
    return { status: 'failed', runId, error: code + messageOf(cause) };
  }
}
