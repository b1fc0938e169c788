import type { Gateway } from '../gateway';
import type { RunHeader } from '../run/header';
import { isSessionOver, type SessionSnapshot } from '../run/observation';
import type { RuntimeFeeds } from './feeds';

/**
 * Waits until the run's session exists, or `stop` aborts. When the session ends, this ends the run's
 * model calls and aborts `stop`. `ended` resolves once `stop` has aborted, for either reason.
 */
export async function waitForSession(
  { feeds, gateway }: { feeds: RuntimeFeeds; gateway: Gateway },
  { runId, sessionId }: RunHeader,
  stop: AbortController,
): Promise<{ session?: SessionSnapshot; ended: Promise<void> }> {
  const states = feeds.states(sessionId, stop.signal);
  let next = await states.next();
  while (!next.done && !next.value) next = await states.next();
  const session = next.value ?? undefined;
  const ended = (async () => {
    while (next.value && !isSessionOver(next.value.state)) next = await states.next();
    if (next.value) gateway.endRun(runId);
    stop.abort();
  })();
  return { session, ended };
}
