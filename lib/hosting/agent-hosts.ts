import { setMaxListeners } from 'node:events';
import type { Config } from '../config';
import type { Logger } from '../config/log';
import type { AgentRegistry } from '../manifest/agent-registry';
import type { HostAdapter } from '../manifest/host-adapter';
import { invalidManifest, type Manifest } from '../manifest/manifest';
import { ConveneError, messageOf } from '../util/errors';
import { attemptAgent, type Attempt, type Outcome } from './agent-attempt';
import type { BootstrapDocument } from './bootstrap';
import { openHostFolder } from './host-folder';
import { planLaunch, type LaunchPlan } from './launch-plan';
import { superviseSeat } from './supervise';
import { createWarmPool } from './warm-pool';

export interface HostedSeat {
  participantId: string;
  agentRef: string;
  /** Called before every start, restarts included, so that the token is always fresh. */
  bootstrap: () => Promise<BootstrapDocument>;
}

export interface AgentReport {
  /** `finished`: it exited cleanly by itself. `stopped`: the signal ended it. */
  ending: 'finished' | 'stopped' | 'gave_up';
  /** Why it gave up, for a person: the cause, then the end of its stderr. */
  failure?: string;
  /** Its stdout and stderr over all attempts, capped, with tokens and keys masked. */
  output: string;
  attempts: number;
  /** For one that was stopped: when it had last started. Absent if it was not up by then. */
  upSince?: number;
}

export interface AgentHosts {
  /** Gets the agents' warm hosts ready. A host that cannot start fails later, in `supervise`. */
  prepare(agentRefs: string[]): Promise<void>;
  /**
   * Runs one seat's agent, restarting it when it crashes, until it finishes, gives up or `stop`
   * aborts. Resolves once its processes and its bootstrap file are gone. Rejects only with what
   * the seat's `bootstrap` throws.
   */
  supervise(seat: HostedSeat, stop: AbortSignal): Promise<AgentReport>;
  /** Starts an agent once and never again, for a caller that wants to see how it ends. */
  attempt(
    agentRef: string,
    start: Pick<Attempt, 'bootstrap' | 'output' | 'stop'> & { cold: boolean },
  ): Promise<Outcome>;
  /** Stops every agent and warm host. Seats still being supervised end as `stopped`. */
  close(): Promise<void>;
}

export interface AgentHostsOptions {
  config: Config;
  agents: AgentRegistry;
  log: Logger;
}

export function createAgentHosts({ config, agents, log }: AgentHostsOptions): AgentHosts {
  const folder = openHostFolder(config.CONVENE_DATA_DIR, log);
  const pool =
    config.CONVENE_AGENT_START === 'warm' ? createWarmPool(config, folder, log) : undefined;
  const plans = new WeakMap<Manifest, { adapter: HostAdapter; plan: Promise<LaunchPlan> }>();
  const seats = new Map<AbortController, Promise<unknown>>();
  const closing = new AbortController();
  const context = { config, nodeModules: folder.nodeModules, closed: closing.signal };

  /** The registry hands out the same manifest and adapter until their files change. */
  async function planFor(agentRef: string): Promise<LaunchPlan> {
    const agent = agents.get(agentRef);
    if (!agent) throw new ConveneError('AGENT_NOT_FOUND', 'no manifest has that id');
    const { manifest, adapter, file } = agent;
    const known = plans.get(manifest);
    if (known?.adapter === adapter && (await known.plan).isCurrent()) return known.plan;
    const plan = planLaunch(agent, context).catch((error) => {
      plans.delete(manifest);
      throw invalidManifest(file, [messageOf(error)]);
    });
    plans.set(manifest, { adapter, plan });
    return plan;
  }

  async function warmUp(agentRef: string): Promise<void> {
    try {
      const plan = await planFor(agentRef);
      if (plan.warm && !closing.signal.aborted) await pool?.hostFor(plan).started;
    } catch (err) {
      log.debug({ err, agentRef }, 'An agent could not be prepared');
    }
  }

  return {
    async prepare(agentRefs) {
      await Promise.all(agentRefs.map(warmUp));
    },
    async supervise(seat, stop) {
      const halt = new AbortController();
      const onStop = () => halt.abort();
      // A panel shares one signal, and may be larger than Node's warning threshold.
      setMaxListeners(0, stop);
      stop.addEventListener('abort', onStop, { once: true });
      if (stop.aborted || closing.signal.aborted) halt.abort();
      const report = superviseSeat(seat, { planFor, folder, pool, stop: halt.signal });
      seats.set(halt, report);
      try {
        return await report;
      } finally {
        seats.delete(halt);
        stop.removeEventListener('abort', onStop);
      }
    },
    async attempt(agentRef, { cold, ...start }) {
      const plan = await planFor(agentRef);
      start.output.mask([start.bootstrap.auth_token, ...plan.secrets]);
      const stop = AbortSignal.any([start.stop, closing.signal]);
      return attemptAgent({ ...start, plan, folder, stop, pool: cold ? undefined : pool });
    },
    async close() {
      closing.abort();
      for (const halt of seats.keys()) halt.abort();
      await Promise.allSettled(seats.values());
      await pool?.close();
      folder.close();
    },
  };
}
