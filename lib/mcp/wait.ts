import { hasEnded, type StoredRun } from '../run/record';
import { waitsOf } from '../run/waiting';
import { waitForRun } from '../store/runs/find';
import type { Store } from '../store/store';
import { isConveneError } from '../util/errors';
import { describeProgress } from './result';

/** Hosts can restart their time-out at each notification, so one is sent even without a change. */
const PROGRESS_INTERVAL_MS = 5000;

interface WaitOptions {
  /** In milliseconds since the epoch. */
  deadline: number;
  /** Whether to answer as soon as the run waits for a person. */
  stopsForPerson: boolean;
  signal: AbortSignal;
  onProgress: (message: string) => void;
}

export function waitsForPerson({ progress }: StoredRun): boolean {
  return waitsOf(progress).some(({ kind }) => kind === 'person' || kind === 'review');
}

/** Returns the run once it has ended, or as it is when the wait is over. */
export async function waitForDecision(
  store: Store,
  run: StoredRun,
  { deadline, stopsForPerson, signal, onProgress }: WaitOptions,
): Promise<StoredRun> {
  let latest = run;
  let reported: string | undefined;
  const report = (): void => onProgress((reported = describeProgress(latest)));
  const isOver = (current: StoredRun): boolean => {
    latest = current;
    if (hasEnded(current) || (stopsForPerson && waitsForPerson(current))) return true;
    if (describeProgress(current) !== reported) report();
    return false;
  };
  if (isOver(run) || signal.aborted) return run;

  const waiting = new AbortController();
  const stop = (): void => waiting.abort();
  const timeout = setTimeout(stop, Math.max(deadline - Date.now(), 0));
  const interval = setInterval(report, PROGRESS_INTERVAL_MS);
  signal.addEventListener('abort', stop, { once: true });
  try {
    return await waitForRun(store, run.header.runId, isOver, waiting.signal);
  } catch (error) {
    // The run goes on, so the caller needs its id more than this error.
    if (isConveneError(error, 'DATABASE_UNAVAILABLE')) return latest;
    throw error;
  } finally {
    clearTimeout(timeout);
    clearInterval(interval);
    signal.removeEventListener('abort', stop);
  }
}
