import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../lib/config/log';

/** Does `chore` now, and again after each pause, until the function that it returns is called. */
export function every(
  pauseMs: number,
  log: Logger,
  chore: (stopping: AbortSignal) => Promise<void>,
  failureLevel: 'info' | 'warn' = 'info',
): () => Promise<void> {
  const stopping = new AbortController();
  const { signal } = stopping;
  const working = (async () => {
    while (!signal.aborted) {
      await chore(signal).catch((err: unknown) =>
        log[failureLevel]({ err }, `${chore.name} failed; will try again`),
      );
      await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
    }
  })();
  return () => {
    stopping.abort();
    return working;
  };
}
