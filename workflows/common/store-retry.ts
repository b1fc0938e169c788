import { ApplicationFailure, CancellationScope, sleep } from '@temporalio/workflow';
import type { Activities } from '../../activities';
import { briefly, locally, UNTIL_IT_WORKS } from './activity-options';
import { unwrapActivityFailure } from './failures';

const QUICK_TRIES = { ...UNTIL_IT_WORKS, maximumAttempts: 3 };
const LONGEST_PAUSE_MS = 10 * 60 * 1000;

/**
 * A step on the store that neither an outage nor a cancellation may skip. Every retry of a local
 * activity adds to the history, so an outage is sat out in an ordinary one, whose retries do not.
 */
export function onStore<Result>(
  summary: string,
  step: (store: Activities) => Promise<Result>,
): Promise<Result> {
  return CancellationScope.nonCancellable(async () => {
    for (let rounds = 0; ; rounds += 1) {
      try {
        return await step(locally(summary, QUICK_TRIES));
      } catch (error) {
        const cause = unwrapActivityFailure(error);
        if (cause instanceof ApplicationFailure && cause.nonRetryable) throw error;
      }
      await briefly('Wait for the store').reachStore();
      // It answers and still fails, as when its disk is full.
      if (rounds > 0) await sleep(Math.min(100 * 2 ** rounds, LONGEST_PAUSE_MS));
    }
  });
}
