import { condition, setHandler } from '@temporalio/workflow';
import { redeliverSignal, type AttemptResult, type RetryPlan } from '../lib/temporal/contract';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

/** These delays give thirteen attempts in a little less than a day. */
const RETRY_DELAYS = [
  ...[1 * SECOND, 2 * SECOND, 10 * SECOND, 30 * SECOND],
  ...[2 * MINUTE, 10 * MINUTE, 30 * MINUTE],
  ...[1 * HOUR, 2 * HOUR, 4 * HOUR, 8 * HOUR, 8 * HOUR],
];

/**
 * Calls `attempt` until its status is not `pending`. The last attempt is given no `retry`. The
 * signal `redeliver` restarts the attempts immediately.
 */
export async function retryForADay<Status extends string>(
  attempt: (retry?: RetryPlan) => Promise<AttemptResult<Status>>,
): Promise<Status> {
  let isRedeliveryRequested = false;
  setHandler(redeliverSignal, () => void (isRedeliveryRequested = true));

  let remainingMs = 0;
  for (let failures = 0; ; failures = isRedeliveryRequested ? 0 : failures + 1) {
    isRedeliveryRequested = false;
    if (failures === 0) remainingMs = 24 * HOUR;
    const delayMs = remainingMs > 0 ? RETRY_DELAYS[failures] : undefined;
    const { status, retryInMs } = await attempt(delayMs ? { delayMs, remainingMs } : undefined);
    if (status === 'pending') {
      remainingMs -= retryInMs!;
      await condition(() => isRedeliveryRequested, retryInMs!);
    } else if (!isRedeliveryRequested) return status;
  }
}
