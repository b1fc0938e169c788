import type { RunOrder, RunResult } from '../lib/temporal/contract';
import { compileScenario } from './run/compile';
import { closeSession, conclude } from './run/ending';
import { hostAgents } from './run/panel';
import { enforceTtl, observeSession, openSession } from './run/session';

/** One decision, from the scenario to the Commitment. The workflow's id is the run's. */
export async function scenarioRun(order: RunOrder): Promise<RunResult> {
  const run = await compileScenario(order);

  // Lasts until the Commitment, the session's expiry, a cancellation, or a step that fails.
  await run.pursue(async () => {
    observeSession(run);
    // Without a scenario the agents live elsewhere, and one of them opens the session.
    if (run.hasScenario()) {
      await hostAgents(run);
      await openSession(run);
    }
    await enforceTtl(run);
  });

  await closeSession(run);
  return conclude(run);
}
