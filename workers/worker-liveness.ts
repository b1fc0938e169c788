import type { WorkerServices } from '../activities/worker-services';
import { beat, forgetWorker, runsWatchedBy } from '../lib/store/workers';
import { wakeRun } from '../lib/temporal/run-control';
import { mapConcurrently } from '../lib/util/map-concurrently';
import { every } from './periodic';

const BEAT_EVERY_MS = 2000;
/** Counted in our own beats, so that neither clocks nor an outage of the store come into it. */
const GONE_AFTER_BEATS = 3;
const WAKES_AT_ONCE = 8;

/**
 * Observers of quiet sessions hardly heartbeat to Temporal. Instead each worker beats once for all
 * of them, in the store, and the others wake the runs of one that has stopped.
 */
export function startRollCall(services: WorkerServices): () => Promise<unknown> {
  const { store, temporal, log, workerId } = services;
  let beats = 0;
  let known = new Map<string, { id: string; beats: number; missed: number }>();

  async function answerRollCall(): Promise<void> {
    const workers = await beat(store, { id: workerId, beats: ++beats });
    known = new Map(
      workers.map((worker) => {
        const before = known.get(worker.id);
        const missed = before?.beats === worker.beats ? before.missed + 1 : 0;
        return [worker.id, { ...worker, missed }];
      }),
    );
  }

  async function wakeOrphanedRuns(stopping: AbortSignal): Promise<void> {
    for (const gone of [...known.values()].filter(({ missed }) => missed >= GONE_AFTER_BEATS)) {
      await mapConcurrently(await runsWatchedBy(store, gone.id), WAKES_AT_ONCE, (runId) => {
        stopping.throwIfAborted();
        return wakeRun(temporal, runId);
      });
      await forgetWorker(store, gone);
      known.delete(gone.id);
    }
  }

  // Apart, so that a worker with thousands of runs to wake is not taken for dead itself.
  const stops = [
    every(BEAT_EVERY_MS, log, answerRollCall),
    every(BEAT_EVERY_MS / 4, log, wakeOrphanedRuns),
  ];
  return () => Promise.all(stops.map((stop) => stop()));
}
