import { endAbandonedRun } from '../activities/events';
import { ACTIVE_STATUSES } from '../lib/run/status';
import type { Services } from '../lib/services';
import { listRuns } from '../lib/store/runs/list';
import { RUN_WORKFLOW } from '../lib/temporal/contract';
import { runPeriodically } from './periodic';

const SWEEP_INTERVAL_MS = 2000;
/** Temporal's index lags behind its histories, and its clock may differ from ours. */
const INDEX_LAG_MS = 5 * 60 * 1000;
const ACTIVE = { status: ACTIVE_STATUSES, includeArchived: true };

/** Ends the runs whose workflows were terminated, until the returned function is called. */
export function startTerminatedRunSweeper(services: Services): () => Promise<void> {
  let sweptUpTo = 0;
  return runPeriodically(SWEEP_INTERVAL_MS, services.log, async function sweepTerminatedRuns() {
    const startedAt = Date.now();
    await endTerminatedRuns(services, sweptUpTo);
    sweptUpTo = startedAt;
  });
}

/**
 * A terminated workflow cannot end its own run. A reset also terminates the execution it replaces.
 */
async function endTerminatedRuns(services: Services, sweptUpTo: number): Promise<void> {
  const [oldest] = await listRuns(services.store, ACTIVE, { sortOrder: 'asc', limit: 1 });
  if (!oldest) return;
  const since = Math.max(sweptUpTo, Date.parse(oldest.header.createdAt)) - INDEX_LAG_MS;
  const query =
    `WorkflowType = '${RUN_WORKFLOW}' AND ExecutionStatus = 'Terminated' ` +
    `AND CloseTime > '${new Date(since).toISOString()}'`;
  const runIds = await services.temporal.call(async ({ workflow }) => {
    const found: string[] = [];
    for await (const { workflowId } of workflow.list({ query })) found.push(workflowId);
    return found;
  });
  for (const runId of runIds) await endAbandonedRun(services, runId);
}
