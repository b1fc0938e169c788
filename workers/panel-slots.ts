// Divides a worker's `CONVENE_MAX_RUNS` slots between single runs and backtests, which each have a
// task queue.
import { Context } from '@temporalio/activity';
import PQueue from 'p-queue';
import type { Activities } from '../activities';

/** Temporal's, on a scale on which 1 goes first. */
const DEFAULT_PRIORITY_KEY = 3;

/** One slot is left for single runs. If there is only one, backtests get a second. */
export const backtestSlotsOf = (maxRuns: number): number => Math.max(1, maxRuns - 1);

/** Makes the activity wait for a slot, since the two queues together can accept too many. */
export function withSharedSlots(
  maxRuns: number,
  hostAgents: Activities['hostAgents'],
): Activities['hostAgents'] {
  const slots = new PQueue({ concurrency: backtestSlotsOf(maxRuns) + 1 });

  /** Resolves with the function that frees the slot. */
  async function takeSlot(context: Context): Promise<() => void> {
    const { heartbeatTimeoutMs, priority } = context.info;
    const heartbeat = (): void => context.heartbeat(context.info.heartbeatDetails);
    const timer = heartbeatTimeoutMs && setInterval(heartbeat, heartbeatTimeoutMs / 4);
    const taken = new Promise<() => void>((resolve) => {
      const hold = () => new Promise<void>((free) => resolve(free));
      void slots.add(hold, { priority: -(priority?.priorityKey || DEFAULT_PRIORITY_KEY) });
    });
    try {
      return await Promise.race([taken, context.cancelled]);
    } catch (error) {
      void taken.then((free) => free());
      throw error;
    } finally {
      clearInterval(timer);
    }
  }

  return async (header) => {
    const free = await takeSlot(Context.current());
    return hostAgents(header).finally(free);
  };
}
