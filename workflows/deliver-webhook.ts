import { condition, proxyActivities, setHandler } from '@temporalio/workflow';
import type { Activities } from '../activities';
import type { DeliveryStatus } from '../lib/records/webhook';
import { redeliverSignal } from '../lib/temporal/contract';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

/** Between attempts: thirteen attempts over a little less than a day. */
const PAUSES = [
  ...[1 * SECOND, 2 * SECOND, 10 * SECOND, 30 * SECOND],
  ...[2 * MINUTE, 10 * MINUTE, 30 * MINUTE],
  ...[1 * HOUR, 2 * HOUR, 4 * HOUR, 8 * HOUR, 8 * HOUR],
];

// The receiver's failures are results. Temporal retries only ours: a dead worker, a store outage.
const activities = proxyActivities<Activities>({
  startToCloseTimeout: '15s',
  retry: { maximumInterval: '30s' },
});

/** Brings one event to one webhook. A redelivery starts the attempts over, at once. */
export async function deliverWebhook(deliveryId: string): Promise<DeliveryStatus> {
  let isAskedAgain = false;
  setHandler(redeliverSignal, () => void (isAskedAgain = true));

  for (let failures = 0; ; failures = isAskedAgain ? 0 : failures + 1) {
    isAskedAgain = false;
    const pause = PAUSES[failures];
    const status = await activities.attemptDelivery(deliveryId, pause);
    if (status === 'pending') await condition(() => isAskedAgain, pause!);
    else if (!isAskedAgain) return status;
  }
}
