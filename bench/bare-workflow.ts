// The shape of a run in Temporal with none of its work: no store, no runtime, no agents.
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
  /** Signals the workflow this many times, one after the other. */
  tell(times: number): Promise<void>;
}

/** As a run hears its session: the opening, the evaluations, then the votes and the Commitment. */
const SESSION_BATCHES = 3;

const local = proxyLocalActivities<BareActivities>({ startToCloseTimeout: '10s' });

export async function bareRun(): Promise<void> {
  const options = { startToCloseTimeout: '10s' } as const;
  const taskQueue = `${workflowInfo().taskQueue}-panels`;
  let recorded = 0;
  setHandler(defineSignal('told'), async () => {
    await local.nothing();
    recorded += 1;
  });

  const hosting = proxyActivities<BareActivities>({ ...options, taskQueue }).tell(1);
  await condition(() => recorded === 1);
  await local.nothing();
  const observing = proxyActivities<BareActivities>(options).tell(SESSION_BATCHES);
  await condition(() => recorded === 1 + SESSION_BATCHES, '5 minutes');
  await Promise.all([hosting, observing]);
}
