import { setTimeout as sleep } from 'node:timers/promises';
import { ProviderError, type Model, type ModelRequest } from '../models/types';
import type { CallAttempt } from '../records/model-call';
import type { JsonObject } from '../run/json';
import type { Enqueue } from './provider-queues';

const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 10_000;
/** The longest session. Also keeps a huge `Retry-After` from overflowing the timer. */
const MAX_RETRY_AFTER_MS = 24 * 60 * 60 * 1000;
/** A call that is queued or unanswered for this long is reported as waiting. */
const SLOW_AFTER_MS = 3000;
/** Such attempts cost money that no budget counts. */
const MAX_BILLED_FAILURES = 3;

export interface SendOptions {
  enqueue: Enqueue;
  priority: number;
  signal: AbortSignal;
  /** No attempt starts later than this after the first failure. Default: no limit. */
  retryForMs?: number;
  /** Runs when the call leaves the queue. Throwing refuses the call. */
  beforeAttempt(): Promise<void>;
  onAttempt(attempt: CallAttempt): void;
  /** Called with why the call is taking long, whenever that may have changed. */
  onWaiting(reason: string): void;
}

/** Sends the request until it is answered, fails permanently, or `signal` aborts. */
export async function sendWithRetries(
  model: Model,
  request: ModelRequest,
  { enqueue, priority, signal, retryForMs = Infinity, ...hooks }: SendOptions,
): Promise<JsonObject> {
  let failures = 0;
  let retryUntil: number | undefined;
  let billedFailures = 0;
  let isQueued = true;
  const reportSlow = (): void =>
    hooks.onWaiting(
      isQueued
        ? `Queued by the limits of the provider "${model.provider}".`
        : 'The model has not answered yet.',
    );
  const slowTimer = setTimeout(reportSlow, SLOW_AFTER_MS);

  async function attempt(): Promise<JsonObject> {
    await hooks.beforeAttempt();
    if (failures === 0) slowTimer.refresh();
    isQueued = false;
    const start = Date.now();
    const timing = () => ({
      startedAt: new Date(start).toISOString(),
      durationMs: Date.now() - start,
    });
    try {
      const reply = await model.send(request, signal);
      hooks.onAttempt(timing());
      return reply;
    } catch (error) {
      if (error instanceof ProviderError && !signal.aborted) {
        hooks.onAttempt({ ...timing(), status: error.details.status, error: error.message });
      }
      throw error;
    }
  }

  try {
    for (; ; failures += 1) {
      try {
        return await enqueue(model, { priority, signal }, attempt);
      } catch (error) {
        signal.throwIfAborted();
        if (!(error instanceof ProviderError && error.details.isTransient)) throw error;
        if (error.details.mayBeBilled && ++billedFailures === MAX_BILLED_FAILURES) throw error;
        clearTimeout(slowTimer);
        const delayMs = retryDelayMs(failures, error.details.retryAfterMs);
        retryUntil ??= Date.now() + retryForMs;
        if (Date.now() + delayMs > retryUntil) throw error;
        hooks.onWaiting(error.message);
        await sleep(delayMs, undefined, { signal });
      }
    }
  } finally {
    clearTimeout(slowTimer);
  }
}

/** Exponential backoff with jitter, and never sooner than the provider asked. */
export function retryDelayMs(failures: number, retryAfterMs = 0): number {
  const backoffMs = Math.min(FIRST_DELAY_MS * 2 ** failures, MAX_DELAY_MS);
  const jittered = backoffMs * (0.5 + Math.random() / 2);
  return Math.max(jittered, Math.min(retryAfterMs, MAX_RETRY_AFTER_MS));
}
