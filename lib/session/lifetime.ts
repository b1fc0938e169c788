import type { Gateway } from '../gateway';
import { retryOnStore } from '../gateway/deps';
import type { RunHeader } from '../run/header';
import { isSessionOver, type SessionSnapshot } from '../run/observation';
import { hasEnded, type StoredRun } from '../run/record';
import { waitForRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { RuntimeFeeds } from './feeds';

interface LifetimeDeps {
  feeds: RuntimeFeeds;
  gateway: Gateway;
  store: Store;
}

/**
 * Waits until the run's session exists and what its panel does can be recorded, or `stop` aborts.
 * When the session ends, this ends the run's model calls and aborts `stop`. `ended` resolves once
 * `stop` has aborted, for either reason.
 */
export async function waitForSession(
  deps: LifetimeDeps,
  { runId, sessionId }: RunHeader,
  stop: AbortController,
): Promise<{ session?: SessionSnapshot; ended: Promise<void> }> {
  const { feeds, gateway } = deps;
  const recordable = waitUntilRecordable(deps, runId, stop.signal);
  const states = feeds.states(sessionId, stop.signal);
  let next = await states.next();
  while (!next.done && !next.value) next = await states.next();
  const session = next.value ?? undefined;
  const ended = (async () => {
    while (next.value && !isSessionOver(next.value.state)) next = await states.next();
    if (next.value) gateway.endRun(runId);
    stop.abort();
  })();
  await recordable;
  return { session, ended };
}

/**
 * Output, model calls and steps need the run's row, which may be written after the session opens.
 * A runtime that compacts also needs the observer to be subscribed before anyone can commit. The
 * observer is subscribed once it has reported the SessionStart.
 */
async function waitUntilRecordable(
  { feeds, store }: LifetimeDeps,
  runId: string,
  signal: AbortSignal,
): Promise<void> {
  const isRecordable = (run: StoredRun): boolean =>
    feeds.keepsHistory() === true || run.progress.lastSequence > 0 || hasEnded(run);
  // Rejects only after `signal` has aborted.
  await retryOnStore(() => waitForRun(store, runId, isRecordable, signal), signal).catch(
    () => undefined,
  );
}
