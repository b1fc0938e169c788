import {
  ActivityCancellationType,
  proxyActivities,
  proxyLocalActivities,
  type ActivityOptions,
  type RetryPolicy,
} from '@temporalio/workflow';
import type { Activities } from '../../activities';

/** Quick to notice that a part is back. */
export const UNTIL_IT_WORKS: RetryPolicy = { initialInterval: '100ms', maximumInterval: '2s' };

/** About ten minutes. It counts attempts because a deadline would pass while no worker is up. */
export const FOR_A_WHILE: RetryPolicy = { ...UNTIL_IT_WORKS, maximumAttempts: 300 };

/** How long a dead worker's activities take to move to another. */
const WORKER_TIMEOUT = '6s';

/** A short step, run by the worker that has the workflow, without a trip through Temporal. */
export function locally(summary: string, retry = FOR_A_WHILE): Activities {
  return proxyLocalActivities<Activities>({
    summary,
    retry,
    startToCloseTimeout: '30s',
    // A longer pause becomes a timer, so that an outage does not hold the workflow task open.
    localRetryThreshold: '500ms',
    cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  });
}

/** A short step that goes through Temporal, and is retried until it works. */
export function briefly(summary: string): Activities {
  return proxyActivities<Activities>({
    summary,
    retry: UNTIL_IT_WORKS,
    startToCloseTimeout: WORKER_TIMEOUT,
  });
}

/** A step that may last as long as a suspended session, and that heartbeats meanwhile. */
export function atLength(summary: string, options: ActivityOptions = {}): Activities {
  return proxyActivities<Activities>({
    summary,
    startToCloseTimeout: '30 days',
    heartbeatTimeout: WORKER_TIMEOUT,
    retry: UNTIL_IT_WORKS,
    ...options,
  });
}
