import { keepReceipt } from '../lib/session/receipt';
import { compileBatchRun, endBatch, nextBatchRuns, recordBatchOutcome } from './backtests';
import { endAbandonedRun, reachStore, recordEvents } from './events';
import { toFailure } from './failures';
import { hostAgents } from './host-agents';
import { compileScenario, observeSession, openSession, settleSession } from './session';
import { traced } from './tracing';
import { attemptDelivery } from './webhooks';
import type { WorkerServices } from './worker-services';

/** These names are in stored histories: never change one. */
const ACTIVITIES = {
  compileScenario,
  compileBatchRun,
  nextBatchRuns,
  recordBatchOutcome,
  endBatch,
  hostAgents,
  openSession,
  observeSession,
  settleSession,
  recordEvents,
  reachStore,
  keepReceipt,
  endAbandonedRun,
  attemptDelivery,
};

type Bound<Activity> = Activity extends (services: never, ...args: infer Args) => infer Result
  ? (...args: Args) => Promise<Awaited<Result>>
  : never;

/** The activities as workflows call them. */
export type Activities = { [Name in keyof typeof ACTIVITIES]: Bound<(typeof ACTIVITIES)[Name]> };

export function createActivities(services: WorkerServices): Activities {
  const bind =
    (activity: (services: WorkerServices, ...args: never[]) => unknown) =>
    async (...args: never[]): Promise<unknown> => {
      try {
        return await traced(services, args, async () => await activity(services, ...args));
      } catch (error) {
        throw toFailure(error);
      }
    };
  const bound = Object.entries(ACTIVITIES).map(([name, activity]) => [name, bind(activity)]);
  return Object.fromEntries(bound) as Activities;
}
