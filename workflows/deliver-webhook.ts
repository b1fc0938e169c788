import { condition, proxyActivities, setHandler } from '@temporalio/workflow';
import type { Activities } from '../activities';
import type { DeliveryStatus } from '../lib/records/webhook';
import { redeliverSignal } from '../lib/temporal/contract';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

/** These delays give thirteen attempts in a little less than a day. */
const RETRY_DELAYS = [
  ...[1 * SECOND, 2 * SECOND, 10 * SECOND, 30 * SECOND],
  ...[2 * MINUTE, 10 * MINUTE, 30 * MINUTE],
  ...[1 * HOUR, 2 * HOUR, 4 * HOUR, 8 * HOUR, 8 * HOUR],
];

// A receiver's failure is returned as a result. Temporal retries only our own failures, such as a
// dead worker or a store outage.
const activities = proxyActivities<Activities>({
  startToCloseTimeout: '15s',
  retry: { maximumInterval: '30s' },
});

/** Delivers one event to one webhook. A redelivery restarts the attempts immediately. */
export async function deliverWebhook(deliveryId: string): Promise<DeliveryStatus> {
  let isRedeliveryRequested = false;
  setHandler(redeliverSignal, () => void (isRedeliveryRequested = true));

  for (let failures = 0; ; failures = isRedeliveryRequested ? 0 : failures + 1) {
    isRedeliveryRequested = false;
    const delayMs = RETRY_DELAYS[failures];
    const status = await activities.attemptDelivery(deliveryId, delayMs);
    if (status === 'pending') await condition(() => isRedeliveryRequested, delayMs!);
    else if (!isRedeliveryRequested) return status;
  }
}
