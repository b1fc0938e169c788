import type { SeatCalls } from './seat';

/** How long a stop waits for calls and steps in progress, so that they are recorded and not repeated. */
const DRAIN_MS = 10_000;

/** Lets the seats finish what is in progress, and then aborts `stop`. */
export async function drainAndStop(
  seats: SeatCalls[],
  stop: AbortController,
  what?: Parameters<SeatCalls['drain']>[1],
): Promise<void> {
  const timer = setTimeout(() => stop.abort(), DRAIN_MS);
  await Promise.all(seats.map((seat) => seat.drain(stop.signal, what)));
  clearTimeout(timer);
  stop.abort();
}

/** Calls {@link drainAndStop} when `requested` aborts. */
export function stopAfterDraining(
  requested: AbortSignal,
  seats: () => SeatCalls[],
  stop: AbortController,
): void {
  if (requested.aborted) stop.abort();
  const onAbort = (): void => void drainAndStop(seats(), stop);
  requested.addEventListener('abort', onAbort, { once: true, signal: stop.signal });
}
