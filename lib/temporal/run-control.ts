import { randomUUID } from 'node:crypto';
import {
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
  type Client,
  type WorkflowHandle,
} from '@temporalio/client';
import { JOURNAL_VERSION, runHeader, type HeaderParts, type RunHeader } from '../run/header';
import type { Note } from '../run/observation';
import type { StoredRun } from '../run/record';
import { checkRunSize } from '../run/size';
import { checkFileInputs } from '../store/file-inputs';
import { storeNewRun } from '../store/runs/append';
import { findRun } from '../store/runs/find';
import type { Store } from '../store/store';
import { currentTrace, currentTraceparent } from '../tracing/context';
import { ConveneError } from '../util/errors';
import type { Temporal } from './connection';
import {
  cancelReasonSignal,
  observedSignal,
  RUN_WORKFLOW,
  runWorkflowOptions,
  suspendingSignal,
  wakeSignal,
  type RunInput,
} from './contract';

export type NewRun = Omit<HeaderParts, 'runId' | 'createdAt' | 'journalVersion'> & {
  runId?: string;
};

/**
 * Starts a run, which can be read from the store as soon as this resolves. If the id is taken,
 * starts nothing and returns the existing run.
 */
export async function startRun(
  { temporal, store }: { temporal: Temporal; store: Store },
  { runId = randomUUID(), ...parts }: NewRun,
): Promise<{ run: StoredRun; isNew: boolean }> {
  // This read also detects a store outage before any workflow has been started.
  const existing = await findRun(store, runId);
  if (existing) return { run: existing, isNew: false };
  checkRunSize(parts);
  await checkFileInputs(store, parts.plan);

  const trace = { traceId: currentTrace()?.traceId, traceparent: currentTraceparent() };
  const header = runHeader({
    ...parts,
    ...trace,
    runId,
    createdAt: new Date().toISOString(),
    journalVersion: JOURNAL_VERSION,
  });

  try {
    await temporal.call(({ workflow }) =>
      workflow.start(RUN_WORKFLOW, {
        ...runWorkflowOptions(runId, { ...header, isStored: true }, temporal.isSearchable),
        taskQueue: temporal.taskQueue,
        requestEagerStart: true,
      }),
    );
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    return { run: await loadAlreadyStartedRun(temporal, store, runId), isNew: false };
  }
  // If this process dies before this write, the workflow finds the run missing and stores it.
  return { run: await storeNewRun(store, header), isNew: true };
}

/**
 * Another request has started the workflow. That request may not have stored the run yet, or may
 * have died.
 */
async function loadAlreadyStartedRun(
  temporal: Temporal,
  store: Store,
  runId: string,
): Promise<StoredRun> {
  const input = await temporal.call((client) => readRunningInput(client, runId));
  const stored = await findRun(store, runId);
  if (stored) return stored;
  if (!input?.isStored) {
    throw new ConveneError('CONFLICT', `The id ${runId} belongs to a run that was deleted.`);
  }
  const { isStored, ...header } = input;
  return storeNewRun(store, header as RunHeader);
}

async function readRunningInput(client: Client, workflowId: string): Promise<RunInput | undefined> {
  const { status } = await client.workflow.getHandle(workflowId).describe();
  if (status.name !== 'RUNNING') return undefined;
  const { namespace, loadedDataConverter } = client.options;
  const { history } = await client.workflowService.getWorkflowExecutionHistory({
    namespace,
    execution: { workflowId },
    maximumPageSize: 1,
  });
  let payloads =
    history?.events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads ?? [];
  for (const codec of loadedDataConverter.payloadCodecs) payloads = await codec.decode(payloads);
  return payloads[0] && loadedDataConverter.payloadConverter.fromPayload<RunInput>(payloads[0]);
}

/** Asks the run to stop. Returns false if its workflow has already ended. */
export function requestCancel(temporal: Temporal, runId: string, reason: string): Promise<boolean> {
  return callIfRunning(temporal, runId, async (workflow) => {
    await workflow.signal(cancelReasonSignal, reason);
    await workflow.cancel();
  });
}

/** Adds an event to a run. Returns false if its workflow has ended. */
export function sendNote(temporal: Temporal, runId: string, note: Note): Promise<boolean> {
  return callIfRunning(temporal, runId, (workflow) => workflow.signal(observedSignal, [note]));
}

/** Tells a run that Convene suspends its session: see {@link suspendingSignal}. */
export async function announceSuspension(
  temporal: Temporal,
  runId: string,
  expiresAtUnixMs: number | undefined,
): Promise<void> {
  await callIfRunning(temporal, runId, (workflow) =>
    workflow.signal(suspendingSignal, { expiresAtUnixMs }),
  );
}

/** Tells a run that its idle observer's worker is dead. Does nothing if the run has ended. */
export async function wakeRun(temporal: Temporal, runId: string): Promise<void> {
  await callIfRunning(temporal, runId, (workflow) => workflow.signal(wakeSignal));
}

/** Returns false, instead of throwing, if the run's workflow has ended. */
async function callIfRunning(
  temporal: Temporal,
  runId: string,
  call: (workflow: WorkflowHandle) => Promise<void>,
): Promise<boolean> {
  try {
    await temporal.call(({ workflow }) => call(workflow.getHandle(runId)));
    return true;
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return false;
    throw error;
  }
}
