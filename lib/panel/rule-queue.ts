// Rules block the process while they run, so the seats of all runs take turns, with pauses.
import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';

/** Rules that took longer are followed by a pause of the same length. */
const SLOW_MS = 20;

const allRuns = new PQueue({ concurrency: 1 });
/** A run has one seat at a time in `allRuns`, so that its slow seats do not all go first. */
const queueOfRun = new WeakMap<object, PQueue>();

/** Calls `work` in its turn. `run` is any object that a run's seats share. */
export function queueRules<Result>(run: object, work: () => Result): Promise<Result> {
  const queue = queueOfRun.get(run) ?? new PQueue({ concurrency: 1 });
  queueOfRun.set(run, queue);
  return queue.add(() =>
    allRuns.add(async () => {
      const startedAt = performance.now();
      const result = work();
      const tookMs = performance.now() - startedAt;
      if (tookMs > SLOW_MS) await sleep(tookMs);
      return result;
    }),
  );
}
