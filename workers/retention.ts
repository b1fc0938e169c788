import { setTimeout as sleep } from 'node:timers/promises';
import { LONGEST_WINDOW_MS } from '../lib/arp/obligations';
import type { Services } from '../lib/services';
import { purgeRequestRows } from '../lib/store/arp-messages';
import { deleteUnusedFiles } from '../lib/store/files';
import { purgeNextChunk } from '../lib/store/runs/housekeeping';
import { runPeriodically } from './periodic';

const DAY_MS = 24 * 60 * 60 * 1000;
const PURGE_INTERVAL_MS = 10 * 60 * 1000;
/** Lets active runs write to the store between two chunks of a purge. */
const CHUNK_DELAY_MS = 50;

type RetentionDeps = Pick<Services, 'config' | 'store' | 'log'> &
  Partial<Pick<Services, 'runtime'>>;

/**
 * Purges unused files, and runs and ARP requests that are older than the retention setting, until
 * the returned function is called.
 */
export function startRetention({
  config: { CONVENE_RETENTION_DAYS: days },
  store,
  log,
  runtime,
}: RetentionDeps): () => Promise<void> {
  async function purgeOldData(stopping: AbortSignal): Promise<void> {
    await deleteUnusedFiles(store.db);
    if (days === undefined) return;
    const cutoff = Math.floor(Date.now() - days * DAY_MS);
    // A rate limit counts the requests of its whole window.
    const requestCutoff = Math.min(cutoff, Date.now() - LONGEST_WINDOW_MS);
    const purgeChunk = async (): Promise<boolean> =>
      (await purgeNextChunk(store, cutoff)) || purgeRequestRows(store, requestCutoff);
    while (!stopping.aborted && (await purgeChunk())) await sleep(CHUNK_DELAY_MS);
    await runtime?.archive?.dropEndedBefore(cutoff, stopping);
  }
  return runPeriodically(PURGE_INTERVAL_MS, log, purgeOldData, 'warn');
}
