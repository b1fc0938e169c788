import type { RunInput, RunResult } from '../lib/temporal/contract';
import { compileScenario } from './run/compile';
import { closeSession, finishRun } from './run/ending';
import { hostAgents } from './run/hosting';
import { holdReview, untilReview } from './run/review';
import { enforceTtl, observeSession, openSession } from './run/session';

/** One decision, from the scenario to the Commitment. The workflow's id is the run's. */
export async function scenarioRun(input: RunInput): Promise<RunResult> {
  const run = await compileScenario(input);

  // Lasts until the Commitment, the session's expiry, a cancellation, or a step that fails.
  await run.runUntilEnded(async () => {
    await untilReview(run, async () => {
      observeSession(run);
      // Without a scenario the agents are external, and one of them opens the session.
      if (run.hasScenario()) {
        await hostAgents(run);
        await openSession(run);
      }
      await enforceTtl(run);
    });
    await holdReview(run);
  });

  await closeSession(run);
  return finishRun(run);
}
