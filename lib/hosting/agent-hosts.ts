import { setMaxListeners } from 'node:events';
import type { Config } from '../config';
import type { Logger } from '../config/log';
import type { AgentRegistry } from '../manifest/agent-registry';
import type { HostAdapter } from '../manifest/host-adapter';
import { invalidManifest, type Manifest } from '../manifest/manifest';
import { ConveneError, messageOf } from '../util/errors';
import { attemptAgent, type AttemptInput, type AttemptOutcome } from './agent-attempt';
import { tokensOf, type BootstrapDocument } from './bootstrap';
import { createCodeSeatHosts, type CodeSeatHosts } from './code-seat';
import { openHostFolder } from './host-folder';
import { planLaunch, type LaunchPlan } from './launch-plan';
import type { HostGateway } from './model-environment';
import { superviseSeat } from './supervise';
import { createWarmPool } from './warm-pool';

export interface HostedSeat {
  participantId: string;
  agentRef: string;
  /** Called before every start, restarts included, so that the token is always fresh. */
  bootstrap: () => Promise<BootstrapDocument>;
}

export interface AgentReport {
  /**
   * `finished`: the agent exited cleanly by itself. `stopped`: the abort signal ended it.
   * `gave_up`: it failed and will not be restarted.
   */
  ending: 'finished' | 'stopped' | 'gave_up';
  /** For `gave_up`, a readable message: the cause, then the end of the agent's stderr. */
  failure?: string;
  /** The agent's stdout and stderr over all attempts, truncated, with tokens and keys masked. */
  output: string;
  attempts: number;
  /**
   * For `stopped`: when the agent last finished starting, in epoch ms. Absent if it was not running
   * yet.
   */
  upSince?: number;
}

export interface AgentHosts extends CodeSeatHosts {
  /** Starts the agents' warm hosts. Never rejects: `supervise` reports a host that cannot start. */
  prepare(agentRefs: string[]): Promise<void>;
  /**
   * Runs one seat's agent, restarting it when it crashes, until it finishes, gives up or `stop`
   * aborts. Resolves once its processes and its bootstrap file are gone. Rejects only with what
   * the seat's `bootstrap` throws.
   */
  supervise(seat: HostedSeat, stop: AbortSignal): Promise<AgentReport>;
  /** Starts an agent once, without restarts, and returns how it ended. */
  attempt(
    agentRef: string,
    start: Pick<AttemptInput, 'bootstrap' | 'output' | 'stop'> & { cold: boolean },
  ): Promise<AttemptOutcome>;
  /** Stops every agent and warm host. Seats still being supervised end as `stopped`. */
  close(): Promise<void>;
}

export interface AgentHostsOptions {
  config: Config;
  agents: AgentRegistry;
  log: Logger;
  /** Default: agents are given no model. */
  gateway?: HostGateway;
}

export function createAgentHosts({ config, agents, log, gateway }: AgentHostsOptions): AgentHosts {
  const folder = openHostFolder(config.CONVENE_DATA_DIR, log);
  const pool =
    config.CONVENE_AGENT_START === 'warm' ? createWarmPool(config, folder, log) : undefined;
  const plans = new WeakMap<Manifest, { adapter: HostAdapter; plan: Promise<LaunchPlan> }>();
  const seats = new Map<AbortController, Promise<unknown>>();
  const closing = new AbortController();
  const context = { config, gateway, nodeModules: folder.nodeModules, closed: closing.signal };
  const codeSeats = createCodeSeatHosts({ context, folder, pool, log });

  /**
   * Plans are cached by manifest and adapter, which the registry reuses until their files change.
   */
  async function planFor(agentRef: string): Promise<LaunchPlan> {
    const agent = agents.get(agentRef);
    if (!agent) throw new ConveneError('AGENT_NOT_FOUND', 'no manifest has that id');
    const { manifest, adapter, file } = agent;
    const cached = plans.get(manifest);
    if (cached?.adapter === adapter && (await cached.plan).isCurrent()) return cached.plan;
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
    ...codeSeats,
    async prepare(agentRefs) {
      await Promise.all(agentRefs.map(warmUp));
    },
    async supervise(seat, stop) {
      const controller = new AbortController();
      const onStop = () => controller.abort();
      // A panel's seats share one abort signal, and may exceed Node's listener warning threshold.
      setMaxListeners(0, stop);
      stop.addEventListener('abort', onStop, { once: true });
      if (stop.aborted || closing.signal.aborted) controller.abort();
      const report = superviseSeat(seat, { planFor, folder, pool, stop: controller.signal });
      seats.set(controller, report);
      try {
        return await report;
      } finally {
        seats.delete(controller);
        stop.removeEventListener('abort', onStop);
      }
    },
    async attempt(agentRef, { cold, ...start }) {
      const plan = await planFor(agentRef);
      start.output.addSecrets([...tokensOf(start.bootstrap), ...plan.secrets]);
      const stop = AbortSignal.any([start.stop, closing.signal]);
      return attemptAgent({ ...start, plan, folder, stop, pool: cold ? undefined : pool });
    },
    async close() {
      closing.abort();
      for (const controller of seats.keys()) controller.abort();
      await Promise.allSettled([...seats.values(), codeSeats.close()]);
      await pool?.close();
      folder.close();
    },
  };
}
