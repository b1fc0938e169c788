import { defineSearchAttributeKey } from '@temporalio/common';
import { executeChild, workflowInfo } from '@temporalio/workflow';
import { requestAt, scheduledRunId } from '../lib/run/scheduled-run';
import {
  runWorkflowOptions,
  type RunResult,
  type ScheduledRunInput,
} from '../lib/temporal/contract';
import { scenarioRun } from './scenario-run';

/** Set by Temporal: the scheduled time, before any jitter or delay. */
const SCHEDULED_TIME = defineSearchAttributeKey('TemporalScheduledStartTime', 'DATETIME');

/** Starts a schedule's run as a child, and waits for its end, which overlap policies rely on. */
export function scheduledRun({
  scheduleId,
  request,
  isSearchable,
}: ScheduledRunInput): Promise<RunResult> {
  const { firstExecutionRunId, typedSearchAttributes, startTime } = workflowInfo();
  const time = typedSearchAttributes.get(SCHEDULED_TIME) ?? startTime;
  const input = { request: requestAt(request, time), origin: { scheduleId } };
  return executeChild(scenarioRun, {
    ...runWorkflowOptions(scheduledRunId(firstExecutionRunId), input, isSearchable),
    // Even if this workflow is terminated, the run can close its session and stop its agents.
    parentClosePolicy: 'REQUEST_CANCEL',
  });
}
