import { retry } from '../../lib/util/retry';

const transient = new Error('transient');
const isRetryable = (error: unknown) => error === transient;

/** A call that fails with the transient error `times` times, and then succeeds. */
function failing(times: number) {
  let calls = 0;
  return jest.fn(() => (++calls > times ? Promise.resolve('done') : Promise.reject(transient)));
}

test('retries until the call succeeds, and reports each retry', async () => {
  const onRetry = jest.fn();
  expect(await retry(failing(2), { isRetryable, onRetry })).toBe('done');
  expect(onRetry.mock.calls).toEqual([
    [transient, 0],
    [transient, 1],
  ]);
});

test('throws the first error that is not retryable', async () => {
  const permanent = new Error('permanent');
  const call = jest.fn().mockRejectedValueOnce(transient).mockRejectedValue(permanent);
  const onRetry = jest.fn();
  await expect(retry(call, { isRetryable, onRetry })).rejects.toBe(permanent);
  expect(call).toHaveBeenCalledTimes(2);
  expect(onRetry).toHaveBeenCalledTimes(1);
});

test('an aborted signal skips the waits, and does not stop the retries', async () => {
  // With the waits, this many failures would take over ten minutes.
  expect(await retry(failing(1000), { isRetryable, signal: AbortSignal.abort() })).toBe('done');
});

test('a call that checks the signal ends the retries with the abort reason', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const reason = new Error('stopped');
  const call = failing(Infinity);
  const checked = () => {
    signal.throwIfAborted();
    return call();
  };
  const onRetry = () => controller.abort(reason);
  await expect(retry(checked, { isRetryable, onRetry, signal })).rejects.toBe(reason);
  expect(call).toHaveBeenCalledTimes(1);
});

test('an `isRetryable` that checks the signal allows one last call, and throws its error', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const call = failing(Infinity);
  const options = { isRetryable: () => !signal.aborted, onRetry: () => controller.abort(), signal };
  await expect(retry(call, options)).rejects.toBe(transient);
  expect(call).toHaveBeenCalledTimes(2);
});
