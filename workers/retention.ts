import { setTimeout as sleep } from 'node:timers/promises';
import type { Services } from '../lib/services';
import { purgeNextChunk } from '../lib/store/runs/housekeeping';
import { runPeriodically } from './periodic';

const DAY_MS = 24 * 60 * 60 * 1000;
const PURGE_INTERVAL_MS = 10 * 60 * 1000;
/** Lets active runs write to the store between two chunks of a purge. */
const CHUNK_DELAY_MS = 50;

type RetentionDeps = Pick<Services, 'config' | 'store' | 'log'> &
  Partial<Pick<Services, 'runtime'>>;

/** Purges runs that are older than the retention setting, until the returned function is called. */
export function startRetention({
  config: { CONVENE_RETENTION_DAYS: days },
  store,
  log,
  runtime,
}: RetentionDeps): () => Promise<void> {
  if (days === undefined) return () => Promise.resolve();
  const maxAgeMs = days * DAY_MS;

  async function purgeOldRuns(stopping: AbortSignal): Promise<void> {
    const cutoff = Math.floor(Date.now() - maxAgeMs);
    while (!stopping.aborted && (await purgeNextChunk(store, cutoff))) await sleep(CHUNK_DELAY_MS);
    await runtime?.archive?.dropEndedBefore(cutoff, stopping);
  }
  return runPeriodically(PURGE_INTERVAL_MS, log, purgeOldRuns, 'warn');
}
