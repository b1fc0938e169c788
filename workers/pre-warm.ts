import type { WorkerServices } from '../activities/worker-services';
import { listRuns } from '../lib/store/runs/list';
import { runPeriodically } from './periodic';

const RETRY_INTERVAL_MS = 2000;

/**
 * Starts warm hosts for the agents of the runs in flight, once. After a worker's restart those runs
 * will move here, and their frameworks can load while Temporal detects the old worker's death.
 * Returns a function that stops the retries.
 */
export function startPreWarming({
  store,
  hosts,
  config,
  log,
}: WorkerServices): () => Promise<void> {
  const stop = runPeriodically(RETRY_INTERVAL_MS, log, async function preWarmHosts() {
    const inFlight = { status: ['starting', 'binding_session', 'running'] } as const;
    const runs = await listRuns(store, inFlight, { limit: config.CONVENE_MAX_RUNS });
    const seats = runs.flatMap(({ header }) => header.plan.scenario?.seats ?? []);
    const hosted = seats.filter(({ kind }) => kind === 'hosted');
    void hosts.prepare(hosted.map(({ agentRef }) => agentRef));
    void stop();
  });
  return stop;
}
