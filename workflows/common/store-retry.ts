import { ApplicationFailure, CancellationScope, sleep } from '@temporalio/workflow';
import type { Activities } from '../../activities';
import { shortActivities, localActivities, RETRY_FOREVER } from './activity-options';
import { unwrapActivityFailure } from './failures';

const LOCAL_RETRY = { ...RETRY_FOREVER, maximumAttempts: 3 };
const MAX_DELAY_MS = 10 * 60 * 1000;

/**
 * Runs a store activity until it succeeds, despite outages and cancellation. Each retry of a local
 * activity adds to the history, so an outage is waited out in a regular activity, whose retries do
 * not.
 */
export function withStoreRetry<Result>(
  summary: string,
  step: (store: Activities) => Promise<Result>,
): Promise<Result> {
  return CancellationScope.nonCancellable(async () => {
    for (let rounds = 0; ; rounds += 1) {
      try {
        return await step(localActivities(summary, LOCAL_RETRY));
      } catch (error) {
        const cause = unwrapActivityFailure(error);
        if (cause instanceof ApplicationFailure && cause.nonRetryable) throw error;
      }
      await shortActivities('Wait for the store').reachStore();
      // The store is reachable but the step still fails, for example because the disk is full.
      if (rounds > 0) await sleep(Math.min(100 * 2 ** rounds, MAX_DELAY_MS));
    }
  });
}
