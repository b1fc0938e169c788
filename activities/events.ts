import { activityInfo } from '@temporalio/activity';
import { withUnreportedCalls } from '../lib/gateway/call-events';
import { cancelLeftoverTasks } from '../lib/panel/leftover-tasks';
import { TERMINATED } from '../lib/run/ending';
import type { RunEvent } from '../lib/run/event';
import { Journal } from '../lib/run/journal';
import type { RunProgress } from '../lib/run/progress';
import { toRunRecord, type StoredRun } from '../lib/run/record';
import { isTerminal, isTerminalEvent } from '../lib/run/status';
import type { Services } from '../lib/services';
import { catchUp } from '../lib/session/catch-up';
import { storeReceipt } from '../lib/session/receipt';
import { createReporter } from '../lib/session/reporter';
import { appendEvents, type AppendInput, type AppendResult } from '../lib/store/runs/append';
import { saveArtifacts } from '../lib/store/runs/artifacts';
import { findRun } from '../lib/store/runs/find';
import { isTrigger } from '../lib/store/runs/outbox';
import { pingStore } from '../lib/store/store';
import { exportRunSpan } from '../lib/tracing/run-span';
import type { WorkerServices } from './worker-services';

/** Logs and traces a run's start and end. An event is in `newEvents` only once, despite retries. */
function reportMilestones({ log, tracer }: Services, run: StoredRun, newEvents: RunEvent[]): void {
  const hasStarted = newEvents.some(({ type }) => type === 'run.started');
  const hasEnded = isTerminal(run.progress.status);
  if (!hasStarted && !hasEnded) return;

  const { id: runId, traceId, status, metadata } = toRunRecord(run);
  const { scenarioRef, durationMs, finalAction: action } = metadata;
  if (hasStarted) log.info({ runId, traceId, scenarioRef }, 'run started');
  if (!hasEnded) return;
  const { error } = run.progress;
  log.info({ runId, traceId, scenarioRef, durationMs, action, error }, `run ${status}`);
  if (tracer) exportRunSpan(tracer, run);
}

/** Stores a workflow's events. `continues` is the previous execution, after a continue-as-new. */
export async function recordEvents(
  services: WorkerServices,
  append: Omit<AppendInput, 'writer'>,
  continues?: string,
): Promise<AppendResult> {
  const id = activityInfo().workflowExecution!.runId;
  const appended = await appendAndReport(services, { ...append, writer: { id, continues } });
  services.dispatcher.notify();
  if (append.events.some(isTrigger)) services.actionDispatcher.notify();
  if (append.events.some(isTerminalEvent)) services.arpDispatcher.notify();
  return appended;
}

/** Fails for as long as the store is down. */
export async function checkStore({ store }: Services): Promise<void> {
  await pingStore(store);
}

function appendAndReport(services: Services, append: AppendInput): Promise<AppendResult> {
  return appendEvents(services.store, append, (run, newEvents) => {
    reportMilestones(services, run, newEvents);
    if (isTerminal(run.progress.status)) cancelLeftoverTasks(services, run);
  });
}

/**
 * Ends a run whose workflow was terminated or reset. Closes the session, and adds the remaining
 * events after the last stored one. A Commitment that was made in time still counts.
 */
export async function endAbandonedRun(
  services: Services,
  runId: string,
  source?: AppendInput['source'],
): Promise<RunProgress | undefined> {
  const { store } = services;
  for (;;) {
    const run = await findRun(store, runId);
    if (!run || isTerminal(run.progress.status)) return run?.progress;

    const { header, progress } = run;
    const journal = new Journal(header, { progress, recentKeys: [] });
    journal.intendedEnding = TERMINATED;
    const reporter = createReporter({
      storeArtifacts: (artifacts) => saveArtifacts(store, artifacts),
      async deliver(batch) {
        for (const observation of await withUnreportedCalls(store, runId, batch))
          journal.observe(observation);
      },
    });
    const cursor = { runId, sessionId: header.sessionId, afterSequence: progress.lastSequence };
    await catchUp({ ...services, reporter }, cursor, TERMINATED.message);
    // Done before the terminal event is stored, so that a failure here is retried.
    if (progress.decision) await storeReceipt(services, header);
    // Refused if the workflow has written meanwhile. The next iteration then starts from that
    // write.
    await appendAndReport(services, { runId, events: journal.events, source });
    // Only a run whose terminal event is stored can be sealed.
    if (progress.decision) await storeReceipt(services, header);
  }
}
