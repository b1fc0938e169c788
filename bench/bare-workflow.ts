// A workflow with a run's activities, timer and Temporal signals, but no store, runtime or agents.
import {
  condition,
  defineSignal,
  proxyActivities,
  proxyLocalActivities,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';

export interface BareActivities {
  nothing(): Promise<void>;
  /** Sends the workflow this many Temporal signals, one after another. */
  tell(times: number): Promise<void>;
}

/**
 * A run receives its session in three batches of Temporal signals: the session start, the
 * evaluations, then the votes and the Commitment.
 */
const SIGNAL_BATCHES = 3;

const localActivities = proxyLocalActivities<BareActivities>({ startToCloseTimeout: '10s' });

export async function bareRun(): Promise<void> {
  const options = { startToCloseTimeout: '10s' } as const;
  const taskQueue = `${workflowInfo().taskQueue}-panels`;
  let recorded = 0;
  setHandler(defineSignal('told'), async () => {
    await localActivities.nothing();
    recorded += 1;
  });

  const hosting = proxyActivities<BareActivities>({ ...options, taskQueue }).tell(1);
  await condition(() => recorded === 1);
  await localActivities.nothing();
  const observing = proxyActivities<BareActivities>(options).tell(SIGNAL_BATCHES);
  await condition(() => recorded === 1 + SIGNAL_BATCHES, '5 minutes');
  await Promise.all([hosting, observing]);
}
