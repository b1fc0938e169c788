// Limits how many agents load their libraries at once. Linux gives each process session an equal
// share of the CPU, so dozens of loading agents would make the worker miss its heartbeats, and
// Temporal would restart them all, again and again.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';

export const MAX_COLD_STARTS = 2 * availableParallelism();

/** An agent that hangs at start-up delays others by no more than this. */
const MAX_TURN_MS = 10_000;
const POLL_MS = 50;

const starts = new PQueue({ concurrency: MAX_COLD_STARTS });

/** Resolves when the caller may start its process. Its turn lasts until `isOver` holds. */
export function waitToStartCold(isOver: () => boolean): Promise<void> {
  return new Promise((resolve) => {
    void starts.add(async () => {
      resolve();
      const deadline = performance.now() + MAX_TURN_MS;
      while (!isOver() && performance.now() < deadline) await sleep(POLL_MS, null, { ref: false });
    });
  });
}
