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
import { requirementsAdvice, setupAdvice } from './setup-advice';
import { superviseSeat } from './supervise';
import { createWarmPool } from './warm-pool';

/**
 * Whether a seat's agent is needed again. `after_wait`: it was not needed at first, so its crash
 * does not count.
 */
export type Need = 'now' | 'after_wait' | 'never';

export interface HostedSeat {
  participantId: string;
  agentRef: string;
  /** Called before every start, restarts included, so that the token is always fresh. */
  bootstrap: () => Promise<BootstrapDocument>;
  /** Awaited before every restart, and must resolve when `stop` aborts. Default: always `now`. */
  untilNeeded?: (stop: AbortSignal) => Promise<Need>;
  /** The agent may have run before, so that even its first start here is a restart. */
  isRestart?: boolean;
}

export interface AgentReport {
  /**
   * `finished`: the agent exited cleanly by itself, or is not needed again. `stopped`: the abort
   * signal ended it. `gave_up`: it failed and will not be restarted.
   */
  ending: 'finished' | 'stopped' | 'gave_up';
  /** For `gave_up`, a readable message: the cause, then the end of the agent's stderr. */
  failure?: string;
  /** The agent's stdout and stderr over all attempts, truncated, with tokens and keys masked. */
  output: string;
  attempts: number;
  /** The agent crashed at least once. A lost warm host or runtime is no crash. */
  hasCrashed?: true;
  /**
   * For `stopped`: when the agent last finished starting, in epoch ms. Absent if it was not running
   * yet, and 0 if it was not needed.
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
  /** What to change in the manifest of an agent that failed with this output, if anything. */
  adviceFor(agentRef: string, output: string): Promise<string[]>;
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
    const { unusedRequirements } = await plan;
    if (unusedRequirements) log.warn({ agentRef }, requirementsAdvice(agent, unusedRequirements));
    return plan;
  }

  async function adviceFor(agentRef: string, output: string): Promise<string[]> {
    try {
      const { launch, unusedRequirements: requirements } = await planFor(agentRef);
      return setupAdvice(agents.get(agentRef)!, { env: launch.env, requirements }, output);
    } catch {
      // The manifest has become invalid since the agent started.
      return [];
    }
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
    adviceFor,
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
      const report = superviseSeat(seat, {
        planFor,
        adviceFor,
        folder,
        pool,
        stop: controller.signal,
      });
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
      const outcome = await attemptAgent({
        ...start,
        plan,
        folder,
        stop,
        pool: cold ? undefined : pool,
      });
      if (!('cause' in outcome)) return outcome;
      const advice = await adviceFor(agentRef, start.output.text());
      return { ...outcome, cause: [outcome.cause, ...advice].join('\n') };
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
