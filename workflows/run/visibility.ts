import { upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { RunProgress } from '../../lib/run/progress';
import { DECISION_ATTRIBUTE, keyword, STATUS_ATTRIBUTE } from '../../lib/temporal/contract';

/** Keeps the run's search attributes true, if it was started with them. */
export function showInTemporal({ status, decision }: RunProgress): void {
  const shown = workflowInfo().typedSearchAttributes.get(STATUS_ATTRIBUTE);
  // These two last for milliseconds, and each change is a write to Temporal's index.
  const value = status === 'starting' || status === 'binding_session' ? 'running' : status;
  if (shown === undefined || shown === value) return;
  upsertSearchAttributes([
    { key: STATUS_ATTRIBUTE, value },
    ...(decision ? [{ key: DECISION_ATTRIBUTE, value: keyword(decision.action) }] : []),
  ]);
}
