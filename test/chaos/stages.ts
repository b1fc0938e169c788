import { until } from '../support/processes';
import type { Cluster, Outage } from './cluster';
import { retryWhileDown, type RunChecker, type WatchedRun } from './run-checker';
import type { Hold } from './runtime-proxy';

const SUSPENDED = 'while suspended';

/** A stage is a message that the runtime's proxy holds, or a seat whose model call is held. */
const STAGES: Record<string, Omit<Hold, 'sessionId'> | { secondCallOf: string }> = {
  'before SessionStart': { messageType: 'SessionStart', point: 'request' },
  'before the kickoff': { messageType: 'SessionStart', point: 'ack' },
  'mid-call': { secondCallOf: 'growth-agent' },
  'mid-evaluation': { messageType: 'Evaluation', sender: 'compliance-agent', point: 'request' },
  'mid-vote': { messageType: 'Vote', sender: 'growth-agent', point: 'ack' },
  'after the Commitment': { messageType: 'Commitment', point: 'stream' },
  [SUSPENDED]: { messageType: 'Evaluation', sender: 'fraud-agent', point: 'request' },
};

export const STAGE_NAMES = Object.keys(STAGES);

export interface Outcome {
  /** The time from the component's recovery to the run's last event. */
  recoveryMs: number;
  faults: string[];
}

/**
 * Pauses one run at each stage, then calls `injectFault`, which releases the runs by calling
 * its first argument and resolves after recovery. `variation` picks each run's inputs.
 */
export async function atEveryStage(
  cluster: Cluster,
  checker: RunChecker,
  variation: number,
  injectFault: (release: () => void, runs: WatchedRun[]) => Promise<unknown>,
): Promise<Outcome[]> {
  const { client } = checker;
  const runs = await Promise.all(
    Object.entries(STAGES).map(async ([stage, hold], index) => {
      let held!: Promise<void>;
      const run = await checker.start(variation + index, (sessionId, amount) => {
        held =
          'secondCallOf' in hold
            ? cluster.provider.holdSecondCall(amount, hold.secondCallOf)
            : cluster.runtimeProxy.hold({ ...hold, sessionId });
        // The session would continue without the Vote's ack, so the Commitment is held too.
        if (stage === 'mid-vote')
          void cluster.runtimeProxy.hold({
            sessionId,
            messageType: 'Commitment',
            point: 'request',
          });
      });
      await held;
      if (stage === SUSPENDED) {
        await until(() => run.streamed.some(({ type }) => type === 'proposal.created'));
        await client.request('POST', `/runs/${run.runId}/suspend`);
      }
      return run;
    }),
  );

  await injectFault(() => {
    cluster.runtimeProxy.releaseAll();
    cluster.provider.releaseAll();
  }, runs);
  const recoveredAt = Date.now();
  await retryWhileDown(() => client.request<object>('POST', `/runs/${runs.at(-1)!.runId}/resume`));
  return Promise.all(
    runs.map(async (run) => ({
      recoveryMs: Math.max((await run.ended) - recoveredAt, 0),
      faults: await checker.faultsOf(run),
    })),
  );
}

/** Pauses a worker (SIGSTOP) until a new worker has finished its runs, then resumes the first. */
export function freezeWorker(cluster: Cluster): Parameters<typeof atEveryStage>[3] {
  return async (release, runs) => {
    const { pid } = cluster.workers[0]!.process;
    const outage: Outage = { of: 'frozen worker', from: Date.now(), to: Infinity };
    cluster.outages.push(outage);
    process.kill(pid, 'SIGSTOP');
    try {
      cluster.workers.push(await cluster.add('worker'));
      release();
      // The last run is suspended, and waits to be resumed.
      await Promise.all(runs.slice(0, -1).map(({ ended }) => ended));
    } finally {
      process.kill(pid, 'SIGCONT');
      outage.to = Date.now();
    }
  };
}
