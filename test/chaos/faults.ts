import { isAlive, until } from '../support/processes';
import type { Cluster } from './cluster';

export interface Fault {
  /** Breaks the part. Resolves to what brings it back, which resolves once it is back. */
  strike(cluster: Cluster): Promise<() => Promise<unknown>>;
  needsPostgres?: boolean;
}

async function kill(pids: number[]): Promise<void> {
  for (const pid of pids) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has just ended by itself.
    }
  }
  await until(() => !pids.some(isAlive));
}

const nothing = () => Promise.resolve();

/** `convene up` starts an embedded service again by itself. */
function embedded(name: 'temporal' | 'runtime'): Fault {
  return {
    async strike({ services }) {
      const pid = services.stackFile().pids[name]!;
      await kill([pid]);
      return () => until(() => services.stackFile().pids[name] !== pid);
    },
  };
}

function member(kind: 'apis' | 'workers'): Fault {
  return {
    async strike(cluster) {
      const [victim] = cluster[kind];
      cluster.agentProcesses();
      await victim!.process.kill('SIGKILL');
      return victim!.start;
    },
  };
}

export const FAULTS = {
  api: member('apis'),
  worker: member('workers'),
  agent: {
    async strike(cluster) {
      await kill(cluster.forkedAgents());
      return nothing;
    },
  },
  'warm hosts': {
    async strike(cluster) {
      const workers = cluster.workers.map(({ process }) => process.pid);
      const hosts = cluster
        .agentProcesses()
        .filter(({ parent, command }) => workers.includes(parent) && !command.includes('watchdog'));
      await kill(hosts.map(({ pid }) => pid));
      return nothing;
    },
  },
  runtime: embedded('runtime'),
  temporal: embedded('temporal'),
  database: {
    needsPostgres: true,
    async strike({ postgres }) {
      await postgres!.kill();
      return postgres!.start;
    },
  },
  everything: {
    async strike(cluster) {
      const { services, postgres, apis, workers } = cluster;
      const members = [...apis, ...workers];
      // Watchdogs too, so that only the restart can clear up.
      const below = cluster.agentProcesses().map(({ pid }) => pid);
      const pids = [
        ...Object.values(services.stackFile().pids),
        ...members.map((m) => m.process.pid),
      ];
      await Promise.all([kill([...pids, ...below]), postgres?.kill()]);
      return async () => {
        await Promise.all([services.restart(), postgres?.start()]);
        await Promise.all(members.map(({ start }) => start()));
      };
    },
  },
} satisfies Record<string, Fault>;
