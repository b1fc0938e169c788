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
import type { BatchOutcome } from '../lib/records/backtest';
import {
  RUN_WORKFLOW,
  runWorkflowOptions,
  type BatchOrder,
  type RunOrder,
} from '../lib/temporal/contract';
import { messageOf } from '../lib/util/errors';
import { onStore } from './common/store-retry';
import type { scenarioRun } from './scenario-run';

type NextRun = Awaited<ReturnType<Activities['nextBatchRuns']>>[number];

/** A run adds five to ten events, so this keeps a history quick to replay. */
const RUNS_PER_EXECUTION = 250;
/** Reached only when decisions come with very long reasons. */
const MAX_HISTORY_BYTES = 10 * 1024 * 1024;
/** Temporal's lowest. Single runs have 3, so they get a free panel slot before any batch does. */
const PRIORITY = { priorityKey: 5 };

/** Runs a batch's pending rows, a few at a time. The rows and their results are in the store. */
export async function scenarioBatch(order: BatchOrder): Promise<void> {
  const attempt = { batchId: order.batchId, attempt: order.attempt };
  const scope = CancellationScope.current();
  const queue = await onStore('Read the next rows', (store) =>
    store.nextBatchRuns(attempt, RUNS_PER_EXECUTION),
  );
  const hasWork = queue.length > 0;

  async function workThroughQueue(): Promise<void> {
    while (!scope.consideredCancelled && workflowInfo().historySize < MAX_HISTORY_BYTES) {
      const next = queue.shift();
      if (!next) return;
      const outcome = await runRow(order, next);
      const slot = { ...attempt, row: next.row, template: next.template };
      await onStore(`Record row ${next.row}`, (store) => store.recordBatchOutcome(slot, outcome));
    }
  }
  // Children do not carry over to the next execution, so this one waits for all of its own.
  await Promise.all(Array.from({ length: order.concurrency }, workThroughQueue));
  if (hasWork && !scope.consideredCancelled) return continueAsNew(order);

  const status = scope.consideredCancelled ? 'cancelled' : 'completed';
  await onStore('End the batch', (store) => store.endBatch(attempt, status));
  if (status === 'cancelled') throw new CancelledFailure('The batch was cancelled.');
}

async function runRow(
  { batchId, scenarioRef, templates, isSearchable }: BatchOrder,
  { runId, row, template }: NextRun,
): Promise<BatchOutcome> {
  const order: RunOrder = {
    request: { scenarioRef, templateId: templates[template] },
    origin: { batchId },
    batchSlot: { batchId, row, template },
  };
  try {
    const { action, reasons } = await executeChild<typeof scenarioRun>(RUN_WORKFLOW, {
      ...runWorkflowOptions(runId, order, isSearchable),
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
