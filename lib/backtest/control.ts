import { randomUUID } from 'node:crypto';
import { WorkflowNotFoundError } from '@temporalio/client';
import type { BatchListing } from '../records/backtest';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { BATCH_WORKFLOW, type BatchOrder } from '../temporal/contract';
import { ConveneError } from '../util/errors';
import { beginNextAttempt, endAttempt, insertBatch, type BatchAttempt } from './attempts';
import type { CheckedFile } from './check';
import type { BatchOptions } from './options';
import { pin } from './pin';

interface Parts {
  temporal: Temporal;
  store: Store;
}

const PROBLEMS_IN_MESSAGE = 20;

const workflowIdOf = ({ batchId, attempt }: BatchAttempt): string => `batch-${batchId}-${attempt}`;

/** Stores the file's rows and starts on them, unless any has a problem. Returns the batch's id. */
export async function startBatch(
  parts: Parts,
  { variants, columns, rows, notes, problems, problemCount }: CheckedFile,
  { scenarioRef, fileName, concurrency }: BatchOptions,
): Promise<string> {
  if (problemCount > 0) {
    const shown = problems.slice(0, PROBLEMS_IN_MESSAGE).map(({ message }) => message);
    const rest = problemCount > shown.length ? [`and ${problemCount - shown.length} more.`] : [];
    const message = ['No row was run, because of these problems:', ...shown, ...rest].join('\n');
    throw new ConveneError('VALIDATION_ERROR', message, { metadata: { problemCount, problems } });
  }
  const batchId = randomUUID();
  const templates = variants.map(({ templateId }) => templateId);
  const definition = {
    scenarioRef,
    templates,
    fileName,
    concurrency,
    rowCount: rows.length,
    columns,
    notes,
  };
  await insertBatch(parts.store, batchId, { definition, variants: variants.map(pin), rows });
  await launch(parts, { batchId, attempt: 1, scenarioRef, templates, concurrency });
  return batchId;
}

/** Runs again what failed or was cancelled. Decisions that were made stay. */
export async function retryBatch(parts: Parts, batch: BatchListing): Promise<void> {
  const { id: batchId, attempt, scenarioRef, templates, concurrency, progress } = batch;
  const refuse = (why: string): ConveneError =>
    new ConveneError('INVALID_STATE_TRANSITION', `Batch ${batchId} cannot be retried: ${why}.`);
  if (progress.completed === progress.total) throw refuse('every row has its decision');
  if (!(await beginNextAttempt(parts.store, { batchId, attempt }))) throw refuse('it is running');
  await launch(parts, { batchId, attempt: attempt + 1, scenarioRef, templates, concurrency });
}

async function launch(
  { temporal, store }: Parts,
  order: Omit<BatchOrder, 'isSearchable'>,
): Promise<void> {
  try {
    await temporal.call(({ workflow }) =>
      workflow.start(BATCH_WORKFLOW, {
        workflowId: workflowIdOf(order),
        taskQueue: temporal.taskQueue,
        args: [{ ...order, isSearchable: temporal.isSearchable }],
        staticSummary: order.scenarioRef.slice(0, 100),
      }),
    );
  } catch (error) {
    // Should the workflow have started after all, it finds nothing to do.
    await endAttempt(store, order, 'cancelled');
    throw error;
  }
}

/** Asks the batch to stop. One whose workflow is gone, such as a terminated one, ends at once. */
export async function cancelBatch(
  { temporal, store }: Parts,
  running: BatchAttempt,
): Promise<void> {
  const isAsked = await temporal
    .call(async ({ workflow }) => {
      const handle = workflow.getHandle(workflowIdOf(running));
      await handle.cancel();
      return (await handle.describe()).status.name !== 'TERMINATED';
    })
    .catch((error: unknown) => {
      if (error instanceof WorkflowNotFoundError) return false;
      throw error;
    });
  if (!isAsked) await endAttempt(store, running, 'cancelled');
}
