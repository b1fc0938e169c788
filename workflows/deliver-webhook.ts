import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../activities';
import type { DeliveryStatus } from '../lib/records/webhook';
import { retryForADay } from './retry-for-a-day';

// A receiver's failure is returned as a result. Temporal retries only our own failures, such as a
// dead worker or a store outage.
const activities = proxyActivities<Activities>({
  startToCloseTimeout: '15s',
  retry: { maximumInterval: '30s' },
});

/** Delivers one event to one webhook. A redelivery restarts the attempts immediately. */
export function deliverWebhook(deliveryId: string): Promise<DeliveryStatus> {
  return retryForADay(async (retry) => ({
    status: await activities.attemptDelivery(deliveryId, retry?.delayMs),
    retryInMs: retry?.delayMs,
  }));
}
