import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../activities';
import type { ActionStatus } from '../lib/records/action';
import { retryForADay } from './retry-for-a-day';

// Temporal retries only our own failures, such as a dead worker or a store outage.
const activities = proxyActivities<Activities>({
  startToCloseTimeout: '25s',
  retry: { maximumInterval: '30s' },
});

/** Delivers one action of a panel's `then`, or one notification of its review. */
export function deliverAction(actionId: string): Promise<ActionStatus> {
  return retryForADay((retry) => activities.attemptAction(actionId, retry));
}
