import type { ApiClient } from '../../../api/route-types';
import type { Backtest } from '../../../lib/records/backtest';
import { formatUsd } from '../../../lib/run/cost';

const BAR_WIDTH = 24;
/** The interval between progress lines when stderr is not a terminal. */
const LOG_EVERY_MS = 10_000;
/** A backtest survives a server restart, so polling tolerates an outage of this length. */
const OUTAGE_TIMEOUT_MS = 120_000;

/** Shows progress on stderr until the backtest ends or `signal` aborts. Returns its last state. */
export async function followBacktest(
  client: ApiClient,
  started: Backtest,
  signal: AbortSignal,
): Promise<Backtest> {
  const { stderr } = process;
  let backtest = started;
  let [lastResponseAt, loggedAt] = [Date.now(), Date.now()];
  const show = (suffix: string, isLast = false): void => {
    const line = progressLine(backtest) + suffix;
    if (stderr.isTTY) {
      stderr.write(
        `\r${line.slice(0, (stderr.columns || Infinity) - 1)}\x1b[K${isLast ? '\n' : ''}`,
      );
    } else if (isLast || Date.now() - loggedAt >= LOG_EVERY_MS) {
      console.error(line);
      loggedAt = Date.now();
    }
  };
  try {
    await client.waitForBacktest(started.id, {
      signal,
      retryForMs: OUTAGE_TIMEOUT_MS,
      onProgress(latest) {
        [backtest, lastResponseAt] = [latest, Date.now()];
        if (latest.status === 'running') show('');
      },
      onRetry(error) {
        if (Date.now() - lastResponseAt > OUTAGE_TIMEOUT_MS) throw error;
        show('  (no answer)');
      },
    });
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  show('', true);
  return backtest;
}

function progressLine({ progress, cost, runsPerSecond, secondsLeft }: Backtest): string {
  const done = progress.completed + progress.failed;
  const filled = Math.floor((BAR_WIDTH * done) / progress.total);
  return [
    '█'.repeat(filled).padEnd(BAR_WIDTH, '░'),
    `${done}/${progress.total}`,
    progress.failed > 0 && `${progress.failed} failed`,
    progress.cancelled > 0 && `${progress.cancelled} cancelled`,
    cost.spentUsd > 0 && formatUsd(cost.spentUsd),
    runsPerSecond !== null && `${Number(runsPerSecond.toPrecision(2))} runs/s`,
    secondsLeft !== null && `${formatDuration(secondsLeft)} left`,
  ]
    .filter(Boolean)
    .join('  ');
}

function formatDuration(seconds: number): string {
  if (seconds < 90) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
