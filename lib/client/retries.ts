import {
  ApiError,
  request,
  rethrowAsUnreachable,
  type ClientOptions,
  type RequestOptions,
} from './http';

export interface WaitOptions {
  /** Default: no limit. It ends only the wait, and cancels nothing. */
  timeoutMs?: number;
  /** Ends the wait with the signal's reason, and cancels nothing. */
  signal?: AbortSignal;
  /** Default: the client's. */
  retryForMs?: number;
  /** Called before each retry. If it throws, the call ends with that error. */
  onRetry?: (error: ApiError) => void;
}

/** The back-off and the time limits of one call. */
export interface Retries {
  msLeft: () => number;
  /** From now on, transient errors are retried until the timeout. */
  markReachable: () => void;
  /** An attempt gets `minTimeoutMs` even if the call's timeout is nearer. */
  request: <Result>(
    method: string,
    path: string,
    options?: Omit<RequestOptions, 'signal'> & { minTimeoutMs?: number },
  ) => Promise<Result>;
  /** Throws if the call has timed out or is aborted. */
  pause: (ms: number) => Promise<void>;
  /** The signal given to `work` aborts after `ms`, or when the call does. */
  within: <Result>(ms: number, work: (signal: AbortSignal) => Promise<Result>) => Promise<Result>;
}

const RETRY_FOR_MS = 30_000;
const REQUEST_TIMEOUT_MS = 60_000;
const MIN_REQUEST_TIMEOUT_MS = 10_000;
const MAX_BACKOFF_MS = 2000;
/** A longer timer would fire at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export const backoffMs = (failures: number): number =>
  Math.min(100 * 2 ** failures, MAX_BACKOFF_MS);

export function isTransient(error: unknown): error is ApiError {
  if (!(error instanceof ApiError)) return false;
  const isUnexplained =
    error.status >= 500 && ['INTERNAL_ERROR', 'HTTP_ERROR'].includes(error.code);
  return isUnexplained || [0, 408, 429, 502, 503, 504].includes(error.status);
}

/** At its timeout, the call throws `timeoutError`, or else the last error. */
export function createRetries(
  server: ClientOptions,
  { timeoutMs = Infinity, signal, onRetry, ...options }: WaitOptions = {},
  timeoutError?: (cause?: ApiError) => Error,
): Retries {
  if (!(timeoutMs >= 0)) throw new TypeError(`timeoutMs is ${timeoutMs}, but must be 0 or more.`);
  const deadline = performance.now() + timeoutMs;
  const msLeft = (): number => Math.max(deadline - performance.now(), 0);
  let retryForMs = options.retryForMs ?? server.retryForMs ?? RETRY_FOR_MS;

  const within: Retries['within'] = async (ms, work) => {
    signal?.throwIfAborted();
    const limit = new AbortController();
    const abort = (): void => limit.abort();
    const timer = setTimeout(abort, Math.min(Math.ceil(ms), MAX_TIMER_MS));
    signal?.addEventListener('abort', abort, { once: true });
    try {
      return await work(limit.signal);
    } catch (error) {
      if (!limit.signal.aborted) throw error;
      return rethrowAsUnreachable(server.url, signal)(error);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  };

  async function sleep(ms: number): Promise<void> {
    await within(
      ms,
      (limit) => new Promise((wake) => limit.addEventListener('abort', wake, { once: true })),
    );
    signal?.throwIfAborted();
  }

  return {
    msLeft,
    within,
    markReachable() {
      retryForMs = Infinity;
    },
    async pause(ms) {
      signal?.throwIfAborted();
      if (timeoutError && msLeft() === 0) throw timeoutError();
      await sleep(Math.min(ms, msLeft()));
    },
    async request(method, path, { minTimeoutMs = MIN_REQUEST_TIMEOUT_MS, ...given } = {}) {
      let giveUpAt: number | undefined;
      for (let failures = 0; ; failures += 1) {
        try {
          const limitMs = Math.max(Math.min(msLeft(), REQUEST_TIMEOUT_MS), minTimeoutMs);
          return await within(limitMs, (limit) =>
            request(server, method, path, { ...given, signal: limit }),
          );
        } catch (error) {
          if (!isTransient(error)) throw error;
          const { retryAfterMs = 0 } = error;
          giveUpAt ??= performance.now() + retryForMs;
          if (performance.now() + retryAfterMs >= giveUpAt) throw error;
          const delayMs = Math.max(retryAfterMs, backoffMs(failures) * (0.5 + Math.random() / 2));
          if (delayMs >= msLeft()) {
            if (!timeoutError) throw error;
            await sleep(msLeft());
            throw timeoutError(error);
          }
          onRetry?.(error);
          await sleep(delayMs);
        }
      }
    },
  };
}
