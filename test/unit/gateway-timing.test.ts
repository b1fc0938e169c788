import { createProviderQueues } from '../../lib/gateway/provider-queues';
import { retryDelayMs, sendWithRetries } from '../../lib/gateway/send-with-retries';
import { ProviderError, type Model, type ModelRequest } from '../../lib/models/types';

// Jest's fake timers do not replace this module's.
jest.mock('node:timers/promises', () => ({
  setTimeout: (delayMs: number) => new Promise((resolve) => setTimeout(resolve, delayMs)),
}));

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

describe('a provider', () => {
  const REPLY = { id: 'reply' };
  beforeEach(() => void jest.useFakeTimers());
  afterEach(() => void jest.useRealTimers());

  async function replyAfter80Seconds(send: Model['send']) {
    const reply = sendWithRetries(
      { provider: 'p', limits: {}, send } as Model,
      {} as ModelRequest,
      {
        enqueue: createProviderQueues(),
        priority: 0,
        signal: new AbortController().signal,
        beforeAttempt: async () => undefined,
        onAttempt: () => undefined,
        onWaiting: () => undefined,
      },
    );
    await jest.advanceTimersByTimeAsync(80_000);
    return reply;
  }

  test('that takes 70 s is called once', async () => {
    const send = jest.fn(
      () => new Promise<typeof REPLY>((resolve) => setTimeout(resolve, 70_000, REPLY)),
    );
    expect(await replyAfter80Seconds(send)).toBe(REPLY);
    expect(send).toHaveBeenCalledTimes(1);
  });

  test('that answers 429 for 30 s, with no Retry-After, is waited for with few calls', async () => {
    const limitedUntil = Date.now() + 30_000;
    const send = jest.fn(async () => {
      if (Date.now() >= limitedUntil) return REPLY;
      throw new ProviderError('Slow down.', { isTransient: true, status: 429 });
    });
    expect(await replyAfter80Seconds(send)).toBe(REPLY);
    expect(send.mock.calls.length).toBeLessThanOrEqual(12);
  });
});
