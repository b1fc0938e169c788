import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiClient } from '../../../api/route-types';
import { ApiError } from '../../../lib/client';
import type { Batch } from '../../../lib/records/backtest';

const POLL_MS = 500;
const BAR_WIDTH = 24;
/** A log gets a line this often, where a terminal has one that is redrawn. */
const LOG_EVERY_MS = 10_000;
/** The batch outlives a restart of the server, so its watcher waits for one. */
const OUTAGE_PATIENCE_MS = 120_000;
const OUTAGE_STATUSES = [0, 502, 503, 504];

/** Shows progress on stderr. Returns the batch when it has ended, or as it is when `signal` aborts. */
export async function followBatch(
  client: ApiClient,
  started: Batch,
  signal: AbortSignal,
): Promise<Batch> {
  const { stderr } = process;
  let batch = started;
  let [heardAt, loggedAt] = [Date.now(), Date.now()];
  let suffix = '';
  for (;;) {
    const isLast = batch.status !== 'running' || signal.aborted;
    const line = progressLine(batch) + suffix;
    if (stderr.isTTY) {
      stderr.write(
        `\r${line.slice(0, (stderr.columns || Infinity) - 1)}\x1b[K${isLast ? '\n' : ''}`,
      );
    } else if (isLast || Date.now() - loggedAt >= LOG_EVERY_MS) {
      console.error(line);
      loggedAt = Date.now();
    }
    if (isLast) return batch;

    try {
      await sleep(POLL_MS, undefined, { signal });
      batch = await client.call('GET /batches/:id', { params: { id: batch.id }, signal });
      [heardAt, suffix] = [Date.now(), ''];
    } catch (error) {
      const isOutage = error instanceof ApiError && OUTAGE_STATUSES.includes(error.status);
      if (signal.aborted) continue;
      if (!isOutage || Date.now() - heardAt > OUTAGE_PATIENCE_MS) throw error;
      suffix = '  (no answer)';
    }
  }
}

function progressLine({ progress, runsPerSecond, secondsLeft }: Batch): string {
  const done = progress.completed + progress.failed;
  const filled = Math.floor((BAR_WIDTH * done) / progress.total);
  return [
    '█'.repeat(filled).padEnd(BAR_WIDTH, '░'),
    `${done}/${progress.total}`,
    progress.failed > 0 && `${progress.failed} failed`,
    progress.cancelled > 0 && `${progress.cancelled} cancelled`,
    runsPerSecond !== null && `${Number(runsPerSecond.toPrecision(2))} runs/s`,
    secondsLeft !== null && `${duration(secondsLeft)} left`,
  ]
    .filter(Boolean)
    .join('  ');
}

function duration(seconds: number): string {
  if (seconds < 90) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
