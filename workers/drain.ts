import type { Activities } from '../activities';
import { hasEnded } from '../lib/run/record';
import { waitForRun } from '../lib/store/runs/find';
import type { Store } from '../lib/store/store';

export interface Drain {
  /** The activity, noting which runs it has in hand. */
  counting(hostAgents: Activities['hostAgents']): Activities['hostAgents'];
  /** Waits for those runs to end. Their agents stop sooner, before the decision is in the store. */
  untilRecorded(patience: AbortSignal): Promise<unknown>;
}

export function createDrain(store: Store): Drain {
  const inHand = new Set<string>();
  return {
    counting: (hostAgents) => (header) => {
      inHand.add(header.runId);
      return hostAgents(header).finally(() => inHand.delete(header.runId));
    },
    untilRecorded: (patience) =>
      Promise.allSettled([...inHand].map((runId) => waitForRun(store, runId, hasEnded, patience))),
  };
}
