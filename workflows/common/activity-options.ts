import {
  ActivityCancellationType,
  proxyActivities,
  proxyLocalActivities,
  type ActivityOptions,
  type RetryPolicy,
} from '@temporalio/workflow';
import type { Activities } from '../../activities';

/** The intervals are short, so that a run resumes soon after a service comes back. */
export const RETRY_FOREVER: RetryPolicy = { initialInterval: '100ms', maximumInterval: '2s' };

/** About ten minutes. Limits attempts, because a deadline could expire while no worker is up. */
export const RETRY_BOUNDED: RetryPolicy = { ...RETRY_FOREVER, maximumAttempts: 300 };

/** How long a dead worker's activities take to move to another. */
const WORKER_TIMEOUT = '6s';

/** Local activities: run by the workflow's own worker, without a round trip to Temporal. */
export function localActivities(summary: string, retry = RETRY_BOUNDED): Activities {
  return proxyLocalActivities<Activities>({
    summary,
    retry,
    startToCloseTimeout: '30s',
    // A longer backoff becomes a timer, so that an outage does not hold the workflow task open.
    localRetryThreshold: '500ms',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  });
}

/** Short activities, scheduled through Temporal and retried forever. */
export function shortActivities(summary: string): Activities {
  return proxyActivities<Activities>({
    summary,
    retry: RETRY_FOREVER,
    startToCloseTimeout: WORKER_TIMEOUT,
  });
}

/** Activities that heartbeat, and may run for as long as a session stays suspended. */
export function longActivities(summary: string, options: ActivityOptions = {}): Activities {
  return proxyActivities<Activities>({
    summary,
    startToCloseTimeout: '30 days',
    heartbeatTimeout: WORKER_TIMEOUT,
    retry: RETRY_FOREVER,
    ...options,
  });
}
