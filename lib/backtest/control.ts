import { randomUUID } from 'node:crypto';
import { WorkflowNotFoundError } from '@temporalio/client';
import type { BacktestEstimate, BacktestListing } from '../records/backtest';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { BACKTEST_WORKFLOW, type BacktestInput } from '../temporal/contract';
import { ConveneError } from '../util/errors';
import { beginNextAttempt, endAttempt, insertBacktest, type BacktestAttempt } from './attempts';
import type { CheckedFile } from './check';
import { listExpectedFields } from './columns';
import type { BacktestOptions } from './options';
import { pinVariant } from './pin';

interface BacktestDeps {
  temporal: Temporal;
  store: Store;
}

const MAX_PROBLEMS_IN_MESSAGE = 20;

const workflowIdOf = ({ batchId, attempt }: BacktestAttempt): string =>
  `batch-${batchId}-${attempt}`;

/** Stores the rows and starts the workflow. Throws if the file has problems. Returns the id. */
export async function startBacktest(
  deps: BacktestDeps,
  { variants, columns, rows, inputFiles, notes, problems, problemCount }: CheckedFile,
  { fileName, concurrency, reuse, budgetUsd }: BacktestOptions,
  estimate: BacktestEstimate,
): Promise<string> {
  if (problemCount > 0) {
    const shown = problems.slice(0, MAX_PROBLEMS_IN_MESSAGE).map(({ message }) => message);
    const rest = problemCount > shown.length ? [`and ${problemCount - shown.length} more.`] : [];
    const message = ['No row was run, because of these problems:', ...shown, ...rest].join('\n');
    throw new ConveneError('VALIDATION_ERROR', message, { metadata: { problemCount, problems } });
  }
  const batchId = randomUUID();
  const scenarioRef = variants[0]!.scenario.ref;
  const templates = variants.map(({ templateId }) => templateId);
  const panel = variants[0]!.panel?.definition;
  const fields = [...new Set(listExpectedFields(variants).map(({ field }) => field))];
  const definition = {
    scenarioRef,
    templates,
    fileName,
    concurrency,
    rowCount: rows.length,
    columns,
    notes,
    reuse,
    panel: panel && { fields, hasReview: panel.review !== undefined },
    estimate,
  };
  await insertBacktest(deps.store, batchId, {
    definition,
    variants: variants.map(pinVariant),
    rows,
    inputFiles,
    budgetUsd,
  });
  await startWorkflow(deps, { batchId, attempt: 1, scenarioRef, templates, concurrency });
  return batchId;
}

/** Reruns the failed and cancelled runs. Completed runs keep their decisions. */
export async function retryBacktest(
  deps: BacktestDeps,
  backtest: BacktestListing,
  budgetUsd?: number,
): Promise<void> {
  const { id: batchId, attempt, scenarioRef, templates, concurrency, progress } = backtest;
  const cannotRetry = (reason: string): ConveneError =>
    new ConveneError(
      'INVALID_STATE_TRANSITION',
      `Backtest ${batchId} cannot be retried: ${reason}.`,
    );
  if (progress.completed === progress.total) throw cannotRetry('every row has its decision');
  if (!(await beginNextAttempt(deps.store, { batchId, attempt }, budgetUsd)))
    throw cannotRetry('it is running');
  await startWorkflow(deps, { batchId, attempt: attempt + 1, scenarioRef, templates, concurrency });
}

async function startWorkflow(
  { temporal, store }: BacktestDeps,
  input: Omit<BacktestInput, 'isSearchable'>,
): Promise<void> {
  try {
    await temporal.call(({ workflow }) =>
      workflow.start(BACKTEST_WORKFLOW, {
        workflowId: workflowIdOf(input),
        taskQueue: temporal.taskQueue,
        args: [{ ...input, isSearchable: temporal.isSearchable }],
        staticSummary: input.scenarioRef.slice(0, 100),
      }),
    );
  } catch (error) {
    // If the workflow did start despite the error, it will find no pending runs.
    await endAttempt(store, input, 'cancelled');
    throw error;
  }
}

/** Requests cancellation. If the workflow is missing or terminated, ends the backtest at once. */
export async function cancelBacktest(
  { temporal, store }: BacktestDeps,
  attempt: BacktestAttempt,
): Promise<void> {
  const isCancelRequested = await temporal
    .call(async ({ workflow }) => {
      const handle = workflow.getHandle(workflowIdOf(attempt));
      await handle.cancel();
      return (await handle.describe()).status.name !== 'TERMINATED';
    })
    .catch((error: unknown) => {
      if (error instanceof WorkflowNotFoundError) return false;
      throw error;
    });
  if (!isCancelRequested) await endAttempt(store, attempt, 'cancelled');
}
