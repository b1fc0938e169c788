import { upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { RunProgress } from '../../lib/run/progress';
import { DECISION_ATTRIBUTE, toKeyword, STATUS_ATTRIBUTE } from '../../lib/temporal/contract';

/** Updates the run's search attributes, if the run was started with them. */
export function updateSearchAttributes({ status, decision }: RunProgress): void {
  const current = workflowInfo().typedSearchAttributes.get(STATUS_ATTRIBUTE);
  // These two statuses last milliseconds, and each change is a write to Temporal's index.
  const value = status === 'starting' || status === 'binding_session' ? 'running' : status;
  if (current === undefined || current === value) return;
  upsertSearchAttributes([
    { key: STATUS_ATTRIBUTE, value },
    ...(decision ? [{ key: DECISION_ATTRIBUTE, value: toKeyword(decision.action) }] : []),
  ]);
}
