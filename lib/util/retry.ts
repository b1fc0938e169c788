import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Waits before the next try: 5 ms after no failures, since most waits are for a session that is
 * just opening, growing to about a second. Aborting ends the wait early, without an error.
 */
export async function backOff(failures: number, signal?: AbortSignal): Promise<void> {
  const ceiling = Math.min(5 * 1.5 ** failures, 1000);
  // The spread keeps all the streams of a restarted runtime from coming back at once.
  await sleep(ceiling * (0.75 + Math.random() / 4), undefined, { signal }).catch(() => undefined);
}
