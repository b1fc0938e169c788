import { setTimeout as sleep } from 'node:timers/promises';

interface RetryOptions {
  /** Whether to call again after `error`. An error that is not retryable is thrown. */
  isRetryable: (error: unknown) => boolean;
  /** Called before each wait. `failures` counts the failures before this one. */
  onRetry?: (error: unknown, failures: number) => void;
  /**
   * Aborting skips the waits, but does not stop the retries. To stop them, check the signal in the
   * call or in `isRetryable`.
   */
  signal?: AbortSignal;
}

/** Repeats `call` with backoff until it succeeds. There is no limit on attempts. */
export async function retry<Result>(
  call: () => Promise<Result>,
  { isRetryable, onRetry, signal }: RetryOptions,
): Promise<Result> {
  for (let failures = 0; ; failures += 1) {
    try {
      return await call();
    } catch (error) {
      if (!isRetryable(error)) throw error;
      onRetry?.(error, failures);
    }
    await backOff(failures, signal);
  }
}

/**
 * Waits before a retry, from 5 ms up to about a second. The first wait is short because most waits
 * are for a session that is just opening. Aborting ends the wait early, without an error.
 */
export async function backOff(failures: number, signal?: AbortSignal): Promise<void> {
  const maxDelayMs = Math.min(5 * 1.5 ** failures, 1000);
  // Jitter stops all streams from reconnecting to a restarted runtime at the same moment.
  await sleep(maxDelayMs * (0.75 + Math.random() / 4), undefined, { signal }).catch(
    () => undefined,
  );
}
