import { setTimeout as sleep } from 'node:timers/promises';
import type { Services } from '../lib/services';
import { purgeSome } from '../lib/store/runs/housekeeping';

const DAY_MS = 24 * 60 * 60 * 1000;
const CHECK_EVERY_MS = 10 * 60 * 1000;
/** Lets live runs have the store between two steps. */
const STEP_PAUSE_MS = 50;

/** Purges runs that are older than the retention setting, until the returned function is called. */
export function startRetention({
  config,
  store,
  log,
}: Pick<Services, 'config' | 'store' | 'log'>): () => Promise<void> {
  const days = config.CONVENE_RETENTION_DAYS;
  const stopping = new AbortController();
  const { signal } = stopping;
  const working = (async () => {
    while (days !== undefined && !signal.aborted) {
      const mayBeMore = await purgeSome(store, Math.floor(Date.now() - days * DAY_MS)).catch(
        (err: unknown) => log.warn({ err }, 'could not purge old runs; will try again'),
      );
      const pauseMs = mayBeMore ? STEP_PAUSE_MS : CHECK_EVERY_MS;
      await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
    }
  })();
  return () => {
    stopping.abort();
    return working;
  };
}
