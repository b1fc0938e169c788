import type { RunRecord } from '../lib/run/record';
import { clientOf, FRAUD } from '../test/support/api';
import type { StackHandle } from '../test/support/stack';

export const REQUEST = { scenarioRef: FRAUD };

/** Starts a run and waits for its decision. Throws unless it completed on all three frameworks. */
export async function runToDecision(stack: StackHandle): Promise<RunRecord> {
  const options = { body: REQUEST, headers: { prefer: 'wait=290' } };
  return assertDecided(await clientOf(stack).request<RunRecord>('POST', '/runs', options));
}

export function assertDecided(run: RunRecord): RunRecord {
  const reasons = run.metadata?.finalReasons?.join() ?? '';
  const usedFrameworks = ['LangGraph', 'LangChain', 'CrewAI'].every((name) =>
    reasons.includes(`${name} on rules`),
  );
  if (run.status === 'completed' && usedFrameworks) return run;
  throw new Error(
    `A run did not decide as it should: ${run.status} ${run.errorMessage ?? reasons}`,
  );
}
