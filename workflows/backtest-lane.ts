import {
  ApplicationFailure,
  CancellationScope,
  ChildWorkflowFailure,
  continueAsNew,
  executeChild,
  isCancellation,
  ParentClosePolicy,
  workflowInfo,
} from '@temporalio/workflow';
import type { BacktestOutcome, NextRun } from '../lib/records/backtest';
import {
  RUN_WORKFLOW,
  runWorkflowOptions,
  type BacktestInput,
  type RunInput,
} from '../lib/temporal/contract';
import { messageOf } from '../lib/util/errors';
import { withStoreRetry } from './common/store-retry';
import type { scenarioRun } from './scenario-run';

/** Low, because many lanes can fill a worker's cache, and are then replayed for each run. */
const RUNS_PER_EXECUTION = 25;
/** Reached only when decisions come with very long reasons. */
const MAX_HISTORY_BYTES = 10 * 1024 * 1024;
/** Temporal's lowest priority. Single runs have 3, so they get a free panel slot first. */
const PRIORITY = { priorityKey: 5 };

/**
 * Runs a backtest's rows one at a time, until none is left or the budget is spent. It has no run in
 * flight between two rows, so it can continue as new without waiting for another lane.
 */
export async function backtestLane(input: BacktestInput, lane: number): Promise<void> {
  const attempt = { batchId: input.batchId, attempt: input.attempt };
  const scope = CancellationScope.current();
  for (let count = 0; !scope.consideredCancelled; count += 1) {
    if (count === RUNS_PER_EXECUTION || isHistoryFull()) return continueAsNew(input, lane);
    const next = await withStoreRetry('Claim the next row', (store) =>
      store.claimBatchRun(attempt, lane),
    );
    if (!next || scope.consideredCancelled) return;
    await runAndRecord(input, next);
  }
}

export const isHistoryFull = (): boolean => workflowInfo().historySize >= MAX_HISTORY_BYTES;

export async function runAndRecord(input: BacktestInput, next: NextRun): Promise<void> {
  const outcome = await runRow(input, next);
  const { batchId, attempt } = input;
  const { row, template } = next;
  await withStoreRetry(`Record row ${row}`, (store) =>
    store.recordBatchOutcome({ batchId, attempt, row, template }, outcome),
  );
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
