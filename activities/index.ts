import { attemptAction } from '../lib/actions/attempt';
import { storeReceipt } from '../lib/session/receipt';
import {
  claimBacktestRun,
  compileBacktestRun,
  endBacktest,
  nextBacktestRuns,
  recordBacktestOutcome,
} from './backtests';
import { checkStore, endAbandonedRun, recordEvents } from './events';
import { toFailure } from './failures';
import { hostAgents } from './host-agents';
import { beginReview, concludeReview, reportNote } from './review';
import { compileScenario, observeSession, openSession, settleSession } from './session';
import { traced } from './tracing';
import { attemptDelivery } from './webhooks';
import type { WorkerServices } from './worker-services';

/** The keys are the activity names in stored histories: never change one. */
const ACTIVITIES = {
  compileScenario,
  compileBatchRun: compileBacktestRun,
  nextBatchRuns: nextBacktestRuns,
  claimBatchRun: claimBacktestRun,
  recordBatchOutcome: recordBacktestOutcome,
  endBatch: endBacktest,
  hostAgents,
  openSession,
  observeSession,
  settleSession,
  beginReview,
  concludeReview,
  reportNote,
  recordEvents,
  reachStore: checkStore,
  keepReceipt: storeReceipt,
  endAbandonedRun,
  attemptDelivery,
  attemptAction,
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
