import type { Activities } from '../activities';
import { hasEnded } from '../lib/run/record';
import { waitForRun } from '../lib/store/runs/find';
import type { Store } from '../lib/store/store';

export interface Drain {
  /** Wraps the activity, to track which runs this worker is hosting. */
  track(hostAgents: Activities['hostAgents']): Activities['hostAgents'];
  /**
   * Waits until the store shows the tracked runs as ended, which is later than their agents stop.
   */
  waitForRuns(timeoutSignal: AbortSignal): Promise<unknown>;
}

export function createDrain(store: Store): Drain {
  const hostedRunIds = new Set<string>();
  return {
    track: (hostAgents) => (header) => {
      hostedRunIds.add(header.runId);
      return hostAgents(header).finally(() => hostedRunIds.delete(header.runId));
    },
    waitForRuns: (timeoutSignal) =>
      Promise.allSettled(
        [...hostedRunIds].map((runId) => waitForRun(store, runId, hasEnded, timeoutSignal)),
      ),
  };
}
