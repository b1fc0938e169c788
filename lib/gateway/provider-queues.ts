import PQueue from 'p-queue';
import type { Model, ProviderLimits } from '../models/types';

/** Runs `attempt` when the provider's limits allow. A higher priority goes first. */
export type Enqueue = <Result>(
  model: Pick<Model, 'provider' | 'limits'>,
  options: { priority: number; signal: AbortSignal },
  attempt: () => Promise<Result>,
) => Promise<Result>;

/** One queue for each provider, in this process. */
export function createProviderQueues(): Enqueue {
  const queues = new Map<string, { requestsPerMinute?: number; queue: PQueue }>();

  return ({ provider, limits }, options, attempt) => {
    const { maxConcurrent = Infinity, requestsPerMinute } = limits;
    let entry = queues.get(provider);
    // A queue's rate cannot be changed. After an edit, the calls in the old queue finish there.
    if (!entry || entry.requestsPerMinute !== requestsPerMinute) {
      entry = { requestsPerMinute, queue: new PQueue(rateOf(limits)) };
      queues.set(provider, entry);
    }
    entry.queue.concurrency = maxConcurrent;
    return entry.queue.add(attempt, options);
  };
}

/** Providers enforce a minute's limit over shorter periods, so a burst is one second's share. */
function rateOf({ requestsPerMinute }: ProviderLimits): ConstructorParameters<typeof PQueue>[0] {
  if (requestsPerMinute === undefined) return {};
  // A divisor of the limit, so that no 60 seconds hold more than the limit.
  let intervalCap = Math.max(1, Math.floor(requestsPerMinute / 60));
  while (Math.floor(requestsPerMinute) % intervalCap !== 0) intervalCap -= 1;
  return { intervalCap, interval: (60_000 * intervalCap) / requestsPerMinute, strict: true };
}
