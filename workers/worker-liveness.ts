import type { WorkerServices } from '../activities/worker-services';
import { deleteWorker, recordHeartbeat, runsWatchedBy } from '../lib/store/workers';
import { wakeRun } from '../lib/temporal/run-control';
import { mapConcurrently } from '../lib/util/map-concurrently';
import { runPeriodically } from './periodic';

const HEARTBEAT_INTERVAL_MS = 2000;
/** Counted against this worker's own heartbeats, so clock skew and store outages have no effect. */
const MAX_MISSED_HEARTBEATS = 3;
const WAKE_CONCURRENCY = 8;

/**
 * Idle observers rarely heartbeat to Temporal, so Temporal is slow to notice their death. Instead,
 * each worker writes one heartbeat to the store. When a worker's heartbeats stop, the other workers
 * wake the runs that it was observing.
 */
export function startWorkerLiveness(services: WorkerServices): () => Promise<unknown> {
  const { store, temporal, log, workerId } = services;
  let heartbeats = 0;
  let known = new Map<string, { id: string; beats: number; missed: number }>();

  async function sendHeartbeat(): Promise<void> {
    const workers = await recordHeartbeat(store, { id: workerId, beats: ++heartbeats });
    known = new Map(
      workers.map((worker) => {
        const previous = known.get(worker.id);
        const missed = previous?.beats === worker.beats ? previous.missed + 1 : 0;
        return [worker.id, { ...worker, missed }];
      }),
    );
  }

  async function wakeOrphanedRuns(stopping: AbortSignal): Promise<void> {
    for (const dead of [...known.values()].filter(
      ({ missed }) => missed >= MAX_MISSED_HEARTBEATS,
    )) {
      await mapConcurrently(await runsWatchedBy(store, dead.id), WAKE_CONCURRENCY, (runId) => {
        stopping.throwIfAborted();
        return wakeRun(temporal, runId);
      });
      await deleteWorker(store, dead);
      known.delete(dead.id);
    }
  }

  // Two loops, so that a worker with thousands of runs to wake still sends its own heartbeats.
  const stops = [
    runPeriodically(HEARTBEAT_INTERVAL_MS, log, sendHeartbeat),
    runPeriodically(HEARTBEAT_INTERVAL_MS / 4, log, wakeOrphanedRuns),
  ];
  return () => Promise.all(stops.map((stop) => stop()));
}
