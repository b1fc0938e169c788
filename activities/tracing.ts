import { activityInfo } from '@temporalio/activity';
import type { RunHeader } from '../lib/run/header';
import type { Services } from '../lib/services';
import { findRun } from '../lib/store/runs/find';
import { RUN_WORKFLOW } from '../lib/temporal/contract';
import { runSpanContext } from '../lib/tracing/run-span';
import { withSpan } from '../lib/tracing/tracer';

/** Runs an activity in a span of its run's trace, if traces are exported. */
export async function traced<Result>(
  { tracer, store }: Services,
  args: unknown[],
  work: () => Promise<Result>,
): Promise<Result> {
  if (!tracer) return work();
  const { activityType, attempt, workflowType, workflowExecution } = activityInfo();
  // Store writes are so frequent that their spans would hide the other steps.
  if (workflowType !== RUN_WORKFLOW || activityType === 'recordEvents') return work();

  const runId = workflowExecution!.workflowId;
  // The first activities may start before the store has the run, but they are given its header.
  const header =
    args.find(isHeader) ?? (await findRun(store, runId).catch(() => undefined))?.header;
  if (!header) return work();
  const attributes = { 'convene.run.id': runId, 'convene.activity.attempt': attempt };
  const parent = runSpanContext(header);
  return withSpan(tracer, activityType, { kind: 'INTERNAL', parent, attributes }, work);
}

function isHeader(value: unknown): value is RunHeader {
  return typeof value === 'object' && value !== null && 'traceId' in value && 'plan' in value;
}
