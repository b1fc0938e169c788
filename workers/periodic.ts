import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../lib/config/log';

/**
 * Runs `task` now, and again `intervalMs` after each run, until the returned function is called. A
 * failure is logged under the task function's name, at `failureLevel`.
 */
export function runPeriodically(
  intervalMs: number,
  log: Logger,
  task: (stopping: AbortSignal) => Promise<void>,
  failureLevel: 'info' | 'warn' = 'info',
): () => Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  const loop = (async () => {
    while (!signal.aborted) {
      await task(signal).catch((err: unknown) =>
        log[failureLevel]({ err }, `${task.name} failed; will try again`),
      );
      await sleep(intervalMs, undefined, { signal }).catch(() => undefined);
    }
  })();
  return () => {
    stopping.abort();
    return loop;
  };
}
