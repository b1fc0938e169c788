import { ApplicationFailure, patched, proxyActivities, workflowInfo } from '@temporalio/workflow';
import type { Activities } from '../../activities';
import { JOURNAL_VERSION, runHeader, UUID } from '../../lib/run/header';
import type { RunPlan, ScenarioRequest } from '../../lib/run/plan';
import type { RunInput } from '../../lib/temporal/contract';
import { RETRY_BOUNDED } from '../common/activity-options';
import { endingFor } from '../common/failures';
import { Run } from './run';

// Not a local activity: the plan must be in the history before it is written to the store.
const activities = proxyActivities<Activities>({
  summary: 'Compile the scenario',
  startToCloseTimeout: '10s',
  retry: RETRY_BOUNDED,
});

/** Pins the run's plan. A run started by the API already has one in its input. */
export async function compileScenario(runInput: RunInput): Promise<Run> {
  const { carried: continuedState, isStored, batchSlot: backtestSlot, ...input } = runInput;
  const { workflowId: runId, startTime } = workflowInfo();
  const { plan, request, createdAt = startTime.toISOString() } = input;
  // An input with a plan is a header made by the API or an earlier execution. Its journal version
  // stays as it is, even if absent.
  if (!plan) input.journalVersion ??= pinJournalVersion();
  const createRun = (pinned: RunPlan, compiledFrom = request): Run =>
    new Run(runHeader({ ...input, runId, createdAt, plan: pinned, request: compiledFrom }), {
      continuedState,
      isStored,
    });

  if (!UUID.test(runId) || runId !== runId.toLowerCase())
    throw invalidInput('The workflow id must be a lower-case UUID.');
  if (plan) return createRun(plan);
  if (!request) throw invalidInput('The argument must be {"request": {"scenarioRef": "…"}}.');
  try {
    if (!backtestSlot) return createRun(await activities.compileScenario(request));
    const row = await activities.compileBatchRun(backtestSlot);
    if (row.reuse) input.reuse = row.reuse;
    return createRun(row.plan, row.request);
  } catch (error) {
    // Record a failed run, so that a schedule with a broken pack shows up in the list of runs.
    const run = createRun(placeholderPlan(request));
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

function invalidInput(message: string): ApplicationFailure {
  return ApplicationFailure.nonRetryable(message, 'VALIDATION_ERROR');
}

function placeholderPlan({ scenarioRef, templateId, mode, tags }: ScenarioRequest): RunPlan {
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
