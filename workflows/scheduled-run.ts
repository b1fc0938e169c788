import { defineSearchAttributeKey } from '@temporalio/common';
import { executeChild, workflowInfo } from '@temporalio/workflow';
import { requestAt, runIdOfFiring } from '../lib/run/firing';
import { runWorkflowOptions, type FiringOrder, type RunResult } from '../lib/temporal/contract';
import { scenarioRun } from './scenario-run';

/** Set by Temporal: the time that the firing stands for, before any jitter or delay. */
const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

/** One firing of a schedule. It lasts as long as its run, which overlap policies rely on. */
export function scheduledRun({
  scheduleId,
  request,
  isSearchable,
}: FiringOrder): Promise<RunResult> {
  const { firstExecutionRunId, typedSearchAttributes, startTime } = workflowInfo();
  const time = typedSearchAttributes.get(SCHEDULED_TIME) ?? startTime;
  const order = { request: requestAt(request, time), origin: { scheduleId } };
  return executeChild(scenarioRun, {
    ...runWorkflowOptions(runIdOfFiring(firstExecutionRunId), order, isSearchable),
    // Even when the firing is terminated, the run gets to close its session and stop its agents.
    parentClosePolicy: 'REQUEST_CANCEL',
  });
}
