import { until } from '../support/processes';
import type { Cluster } from './cluster';
import type { Hold } from './runtime-gate';
import { persist, type WatchedRun, type Witness } from './witness';

const SUSPENDED = 'while suspended';

const STAGES: Record<string, Omit<Hold, 'sessionId'>> = {
  'before SessionStart': { messageType: 'SessionStart', point: 'request' },
  'before the kickoff': { messageType: 'SessionStart', point: 'ack' },
  'mid-evaluation': { messageType: 'Evaluation', sender: 'compliance-agent', point: 'request' },
  'mid-vote': { messageType: 'Vote', sender: 'growth-agent', point: 'ack' },
  'after the Commitment': { messageType: 'Commitment', point: 'stream' },
  [SUSPENDED]: { messageType: 'Evaluation', sender: 'fraud-agent', point: 'request' },
};

export const STAGE_NAMES = Object.keys(STAGES);

export interface Outcome {
  /** From the part's return to the run's last event. */
  recoveryMs: number;
  faults: string[];
}

/**
 * Holds one run at each stage, and has `disturb` do its harm. `disturb` lets the runs go on by
 * calling its argument, and resolves when all is back. `variation` picks each run's inputs.
 */
export async function atEveryStage(
  cluster: Cluster,
  witness: Witness,
  variation: number,
  disturb: (release: () => void, runs: WatchedRun[]) => Promise<unknown>,
): Promise<Outcome[]> {
  const { client } = witness;
  const runs = await Promise.all(
    Object.entries(STAGES).map(async ([stage, hold], index) => {
      let held!: Promise<void>;
      const run = await witness.start(variation + index, (sessionId) => {
        held = cluster.gate.hold({ ...hold, sessionId });
        // Without its ack the voter would go on all the same, so the Commitment waits too.
        if (stage === 'mid-vote')
          void cluster.gate.hold({ sessionId, messageType: 'Commitment', point: 'request' });
      });
      await held;
      if (stage === SUSPENDED) {
        await until(() => run.heard.some(({ type }) => type === 'proposal.created'));
        await client.request('POST', `/runs/${run.runId}/suspend`);
      }
      return run;
    }),
  );

  await disturb(() => cluster.gate.releaseAll(), runs);
  const backAt = Date.now();
  await persist(() => client.request<object>('POST', `/runs/${runs.at(-1)!.runId}/resume`));
  return Promise.all(
    runs.map(async (run) => ({
      recoveryMs: Math.max((await run.ended) - backAt, 0),
      faults: await witness.faultsOf(run),
    })),
  );
}

/** Freezes the worker, lets a new one take over its runs, and thaws it to do what harm it can. */
export function freezeWorker(cluster: Cluster): Parameters<typeof atEveryStage>[3] {
  return async (release, runs) => {
    const { pid } = cluster.workers[0]!.process;
    process.kill(pid, 'SIGSTOP');
    try {
      cluster.workers.push(await cluster.add('worker'));
      release();
      // The last run is suspended, and waits to be resumed.
      await Promise.all(runs.slice(0, -1).map(({ ended }) => ended));
    } finally {
      process.kill(pid, 'SIGCONT');
    }
  };
}
