import { createProviderQueues } from '../../lib/gateway/provider-queues';
import { retryDelayMs } from '../../lib/gateway/send-with-retries';

test('the delay between attempts grows to a limit, and is never less than Retry-After', () => {
  expect(retryDelayMs(0)).toBeLessThanOrEqual(250);
  expect(retryDelayMs(4)).toBeGreaterThanOrEqual(2000);
  expect(retryDelayMs(5000)).toBeLessThanOrEqual(10_000);
  expect(retryDelayMs(0, 20_000)).toBe(20_000);
  expect(retryDelayMs(0, 1e15)).toBeLessThan(2 ** 31);
});

test.each([3, 60, 125, 600])('%i requests a minute are made, and no more', async (limit) => {
  jest.useFakeTimers();
  try {
    const enqueue = createProviderQueues();
    const model = { provider: 'p', limits: { requestsPerMinute: limit } };
    const options = () => ({ priority: 0, signal: new AbortController().signal });
    let made = 0;
    for (let call = 0; call < 2 * limit; call++) void enqueue(model, options(), async () => made++);
    await jest.advanceTimersByTimeAsync(59_990);
    expect(made).toBe(limit);
    await jest.advanceTimersByTimeAsync(60_000);
    expect(made).toBe(2 * limit);
  } finally {
    jest.useRealTimers();
  }
});
