import { ApplicationFailure, patched, proxyActivities, workflowInfo } from '@temporalio/workflow';
import type { Activities } from '../../activities';
import { JOURNAL_VERSION, runHeader, UUID } from '../../lib/run/header';
import type { RunPlan, ScenarioRequest } from '../../lib/run/plan';
import type { RunOrder } from '../../lib/temporal/contract';
import { FOR_A_WHILE } from '../common/activity-options';
import { endingFor } from '../common/failures';
import { Run } from './run';

// Not a local activity: the plan must be in history before the store is told of it.
const activities = proxyActivities<Activities>({
  summary: 'Compile the scenario',
  startToCloseTimeout: '10s',
  retry: FOR_A_WHILE,
});

/** Pins the run's plan. The API compiles before it answers, so its orders have one already. */
export async function compileScenario(given: RunOrder): Promise<Run> {
  const { carried, isStored, batchSlot, ...order } = given;
  const { workflowId: runId, startTime } = workflowInfo();
  const { plan, request, createdAt = startTime.toISOString() } = order;
  // With a plan, the order is a header that the API or an earlier execution made. Its version
  // stays as it is, even if absent.
  if (!plan) order.journalVersion ??= pinJournalVersion();
  const begin = (pinned: RunPlan, compiledFrom = request): Run =>
    new Run(runHeader({ ...order, runId, createdAt, plan: pinned, request: compiledFrom }), {
      carried,
      isStored,
    });

  if (!UUID.test(runId) || runId !== runId.toLowerCase())
    throw invalidOrder('The workflow id must be a lower-case UUID.');
  if (plan) return begin(plan);
  if (!request) throw invalidOrder('The argument must be {"request": {"scenarioRef": "…"}}.');
  try {
    if (!batchSlot) return begin(await activities.compileScenario(request));
    const row = await activities.compileBatchRun(batchSlot);
    return begin(row.plan, row.request);
  } catch (error) {
    // Still a run, so that a schedule whose pack has broken fails where people look.
    const run = begin(uncompiledPlan(request));
    run.stop(endingFor(error));
    return run;
  }
}

/**
 * The newest version for a new run, and on replay the version that the run started with, which its
 * patch marker records. The patch ids are in stored histories: never change or deprecate one.
 */
function pinJournalVersion(): number {
  for (let version = JOURNAL_VERSION; version > 1; version -= 1)
    if (patched(`journal-version-${version}`)) return version;
  return 1;
}

function invalidOrder(message: string): ApplicationFailure {
  return ApplicationFailure.nonRetryable(message, 'VALIDATION_ERROR');
}

function uncompiledPlan({ scenarioRef, templateId, mode, tags }: ScenarioRequest): RunPlan {
  const unknown = 'unknown';
  const session = {
    modeName: unknown,
    modeVersion: unknown,
    configurationVersion: unknown,
    ttlMs: 1,
    participants: [{ id: unknown }],
    metadata: { scenarioRef, sourceRef: scenarioRef, templateId },
  };
  return {
    descriptor: {
      mode: mode ?? 'sandbox',
      runtime: { kind: unknown },
      session,
      execution: { tags },
    },
  };
}
