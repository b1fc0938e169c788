import type { SeatCalls } from './seat';

/** How long a stop waits for calls and steps in progress, so that they are recorded and not repeated. */
const DRAIN_MS = 10_000;

/** When `requested` aborts, lets the seats finish what is in progress, and then aborts `stop`. */
export function stopAfterDraining(
  requested: AbortSignal,
  seats: () => SeatCalls[],
  stop: AbortController,
): void {
  async function drain(): Promise<void> {
    const timer = setTimeout(() => stop.abort(), DRAIN_MS);
    await Promise.all(seats().map((seat) => seat.drain(stop.signal)));
    clearTimeout(timer);
    stop.abort();
  }
  if (requested.aborted) stop.abort();
  requested.addEventListener('abort', () => void drain(), { once: true, signal: stop.signal });
}
