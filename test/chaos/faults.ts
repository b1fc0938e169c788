import { isAlive, until } from '../support/processes';
import type { Cluster } from './cluster';

export interface Fault {
  /** Kills the component. Returns a function that restores it and waits until it is up. */
  inject(cluster: Cluster): Promise<() => Promise<unknown>>;
  needsPostgres?: boolean;
}

async function kill(pids: number[]): Promise<void> {
  for (const pid of pids) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // The process has already exited.
    }
  }
  await until(() => !pids.some(isAlive));
}

const noop = () => Promise.resolve();

/** `convene up` restarts an embedded service automatically. */
function embedded(name: 'temporal' | 'runtime'): Fault {
  return {
    async inject({ services }) {
      const pid = services.stackFile().pids[name]!;
      await kill([pid]);
      return () => until(() => services.stackFile().pids[name] !== pid);
    },
  };
}

function member(kind: 'apis' | 'workers'): Fault {
  return {
    async inject(cluster) {
      const [target] = cluster[kind];
      cluster.agentProcesses();
      const from = Date.now();
      await target!.process.kill('SIGKILL');
      if (kind === 'workers') cluster.outages.push({ of: 'killed worker', from, to: Date.now() });
      return target!.start;
    },
  };
}

export const FAULTS = {
  api: member('apis'),
  worker: member('workers'),
  agent: {
    async inject(cluster) {
      await kill(cluster.forkedAgents());
      return noop;
    },
  },
  'warm hosts': {
    async inject(cluster) {
      const workers = cluster.workers.map(({ process }) => process.pid);
      const hosts = cluster
        .agentProcesses()
        .filter(({ parent, command }) => workers.includes(parent) && !command.includes('watchdog'));
      await kill(hosts.map(({ pid }) => pid));
      return noop;
    },
  },
  runtime: embedded('runtime'),
  temporal: embedded('temporal'),
  database: {
    needsPostgres: true,
    async inject({ postgres, outages }) {
      const from = Date.now();
      await postgres!.kill();
      return async () => {
        await postgres!.start();
        outages.push({ of: 'database', from, to: Date.now() });
      };
    },
  },
  everything: {
    async inject(cluster) {
      const { services, postgres, apis, workers } = cluster;
      const members = [...apis, ...workers];
      // Watchdogs are killed too, so that only the restart can clean up.
      const descendants = cluster.agentProcesses().map(({ pid }) => pid);
      const pids = [
        ...Object.values(services.stackFile().pids),
        ...members.map((m) => m.process.pid),
      ];
      // A worker stops at the signal. Its exit is seen much later when many processes die at once.
      const from = Date.now();
      await Promise.all([kill([...pids, ...descendants]), postgres?.kill()]);
      cluster.outages.push({ of: 'killed worker', from, to: Date.now() });
      return async () => {
        await Promise.all([services.restart(), postgres?.start()]);
        await Promise.all(members.map(({ start }) => start()));
      };
    },
  },
} satisfies Record<string, Fault>;
