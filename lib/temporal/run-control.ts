import { randomUUID } from 'node:crypto';
import { WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { ConveneError, isConveneError } from '../errors';
import { runHeader, type HeaderParts } from '../run/header';
import { Journal } from '../run/journal';
import type { Note } from '../run/observation';
import { MAX_PLAN_BYTES } from '../run/plan';
import type { StoredRun } from '../run/record';
import { appendEvents } from '../store/append';
import { findRun, waitForRun } from '../store/runs';
import type { Store } from '../store/store';
import { currentTrace, currentTraceparent } from '../tracing/context';
import type { Temporal } from './connection';
import { cancelReasonSignal, observedSignal, RUN_WORKFLOW, runWorkflowOptions } from './contract';

const WINNER_WAIT_MS = 3000;

export type NewRun = Omit<HeaderParts, 'runId' | 'createdAt'> & { runId?: string };

/**
 * Starts a run, which can be read from the store as soon as this resolves. If its id is taken,
 * nothing starts, and the answer is the run that has it.
 */
export async function startRun(
  { temporal, store }: { temporal: Temporal; store: Store },
  { runId = randomUUID(), ...parts }: NewRun,
): Promise<{ run: StoredRun; isNew: boolean }> {
  // Also finds out that the store is down while nothing has been started yet.
  const existing = await findRun(store, runId);
  if (existing) return { run: existing, isNew: false };

  const trace = { traceId: currentTrace()?.traceId, traceparent: currentTraceparent() };
  const header = runHeader({ ...parts, ...trace, runId, createdAt: new Date().toISOString() });
  const bytes = Buffer.byteLength(JSON.stringify(header));
  if (bytes > MAX_PLAN_BYTES) {
    throw new ConveneError(
      'PAYLOAD_TOO_LARGE',
      `Compiled, with its inputs in every place that uses them, this run has ${bytes} bytes. ` +
        `The limit is ${MAX_PLAN_BYTES}.`,
    );
  }

  try {
    await temporal.call(({ workflow }) =>
      workflow.start(RUN_WORKFLOW, {
        ...runWorkflowOptions(runId, header, temporal.isSearchable),
        taskQueue: temporal.taskQueue,
        requestEagerStart: true,
      }),
    );
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    return { run: await startedElsewhere(store, runId), isNew: false };
  }
  // The workflow records the same first event, but a worker may not have reached it yet.
  const { events, progress } = new Journal(header);
  await appendEvents(store, { runId, header, events });
  return { run: { header, progress }, isNew: true };
}

/** Another request won the id a moment ago, and is about to store its run. Or that was deleted. */
async function startedElsewhere(store: Store, runId: string): Promise<StoredRun> {
  try {
    return await waitForRun(store, runId, () => true, AbortSignal.timeout(WINNER_WAIT_MS));
  } catch (cause) {
    if (!isConveneError(cause, 'RUN_NOT_FOUND')) throw cause;
    const message = `The id ${runId} is taken by a run that was deleted, or has yet to be recorded.`;
    throw new ConveneError('CONFLICT', message, { cause });
  }
}

/** Asks the run to stop. False if its workflow has ended already. */
export async function requestCancel(
  temporal: Temporal,
  runId: string,
  reason: string,
): Promise<boolean> {
  try {
    await temporal.call(async ({ workflow }) => {
      const handle = workflow.getHandle(runId);
      await handle.signal(cancelReasonSignal, reason);
      await handle.cancel();
    });
    return true;
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return false;
    throw error;
  }
}

/** Adds an event to a live run. One that has ended takes no more. */
export async function sendNote(temporal: Temporal, runId: string, note: Note): Promise<void> {
  try {
    await temporal.call(({ workflow }) => workflow.getHandle(runId).signal(observedSignal, [note]));
  } catch (error) {
    if (!(error instanceof WorkflowNotFoundError)) throw error;
  }
}
