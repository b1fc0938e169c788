import { setTimeout as sleep } from 'node:timers/promises';
import { isListening } from '../process/ports';
import { messageOf } from '../util/errors';
import {
  attemptAgent,
  unlessStopped,
  type AttemptInput,
  type AttemptOutcome,
} from './agent-attempt';
import type { AgentHosts, AgentReport, HostedSeat, Need } from './agent-hosts';
import { AgentOutput } from './agent-output';
import { tokensOf } from './bootstrap';
import { waitForTurn } from './large-panels';
import type { LaunchPlan } from './launch-plan';

/** The delay before each restart. A crash after the last delay ends the seat as `gave_up`. */
const RESTART_DELAYS_MS = [50, 400];
/** An agent that ran this long is not in a crash loop, so its failure counts are reset. */
const STABLE_MS = 60_000;
/** After losing this many warm hosts a run gets its own process, since it may be crashing them. */
const MAX_LOST_HOSTS = 2;
const RUNTIME_PROBE_MS = 500;

interface SuperviseDeps extends Pick<AttemptInput, 'folder' | 'pool' | 'stop'> {
  planFor: (agentRef: string) => Promise<LaunchPlan>;
  adviceFor: AgentHosts['adviceFor'];
}

/** Restarts a seat's agent until it finishes, gives up or is stopped. */
export async function superviseSeat(
  seat: HostedSeat,
  { planFor, adviceFor, folder, pool, stop }: SuperviseDeps,
): Promise<AgentReport> {
  const output = new AgentOutput();
  let [attempts, crashes, lostHosts] = [0, 0, 0];
  const report = (ending: AgentReport['ending']): AgentReport => ({
    ending,
    output: output.text(),
    attempts,
    ...(crashes > 0 && { hasCrashed: true }),
  });
  const giveUp = async (cause: string): Promise<AgentReport> => {
    const stderr = output.stderrTail();
    const advice = attempts > 0 ? await adviceFor(seat.agentRef, output.text()) : [];
    const failure = output.redact([`Agent "${seat.agentRef}" ${cause}`, ...advice].join('\n'));
    return {
      ...report('gave_up'),
      failure: stderr ? `${failure}\nEnd of its stderr:\n${stderr}` : failure,
    };
  };

  let wasStoppedUnneeded = false;
  async function untilNeeded(): Promise<Need> {
    const need = (await seat.untilNeeded?.(stop)) ?? 'now';
    wasStoppedUnneeded = need === 'after_wait' && stop.aborted;
    return need;
  }

  let need = seat.isRestart ? await untilNeeded() : 'now';
  while (need !== 'never' && !stop.aborted) {
    await waitForTurn();
    if (stop.aborted) break;
    let plan: LaunchPlan | undefined;
    try {
      plan = await unlessStopped(planFor(seat.agentRef), stop);
    } catch (error) {
      return giveUp(`cannot be started: ${messageOf(error)}`);
    }
    if (!plan) break;
    const bootstrap = await seat.bootstrap();
    output.addSecrets([...tokensOf(bootstrap), ...plan.secrets]);
    output.clearStderr();
    attempts++;

    const startedAt = performance.now();
    const warmPool = lostHosts < MAX_LOST_HOSTS ? pool : undefined;
    const outcome = await attemptAgent({
      plan,
      bootstrap,
      output,
      folder,
      pool: warmPool,
      stop,
    }).catch((error): AttemptOutcome => ({
      ending: 'crashed',
      cause: `cannot be started: ${messageOf(error)}`,
    }));
    if (!('cause' in outcome))
      return {
        ...report(outcome.ending),
        upSince: 'upSince' in outcome ? outcome.upSince : undefined,
      };
    if (outcome.ending === 'fatal') return giveUp(outcome.cause);
    if (performance.now() - startedAt > STABLE_MS) [crashes, lostHosts] = [0, 0];

    const isCrash =
      outcome.ending !== 'host_lost' && !(await waitedForRuntime(bootstrap.runtime_url, stop));
    need = await untilNeeded();
    if (outcome.ending === 'host_lost') lostHosts++;
    else if (isCrash && need === 'now') {
      const delay = RESTART_DELAYS_MS[crashes++];
      if (delay === undefined) return giveUp(`crashed ${crashes} times; last it ${outcome.cause}`);
      await unlessStopped(sleep(delay), stop);
    }
    output.append('stdout', `[convene] The agent ${outcome.cause}\n`);
  }
  if (need === 'never') return report('finished');
  return { ...report('stopped'), upSince: wasStoppedUnneeded ? 0 : undefined };
}

/**
 * Waits until the runtime is listening, and returns true if it was down. SDK agents exit when they
 * lose the runtime, which does not count as a crash.
 */
async function waitedForRuntime(address: string, stop: AbortSignal): Promise<boolean> {
  // Only `host:port` can be probed. With any other gRPC address, every exit counts as a crash.
  if (!/^[^/]+:\d+$/.test(address)) return false;
  let waited = false;
  while (!stop.aborted && !(await isListening(address))) {
    waited = true;
    await unlessStopped(sleep(RUNTIME_PROBE_MS), stop);
  }
  return waited;
}
