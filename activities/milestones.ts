import type { RunEvent } from '../lib/run/event';
import { toRunRecord, type StoredRun } from '../lib/run/record';
import { isTerminal } from '../lib/run/status';
import type { Services } from '../lib/services';
import { exportRunSpan } from '../lib/tracing/run-span';

/** Logs and traces a run's start and end. Each event is `fresh` once, whatever is retried. */
export function reportMilestones(
  { log, tracer }: Services,
  run: StoredRun,
  fresh: RunEvent[],
): void {
  const hasStarted = fresh.some(({ type }) => type === 'run.started');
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
