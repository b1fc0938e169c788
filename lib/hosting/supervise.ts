import { setTimeout as sleep } from 'node:timers/promises';
import { isListening } from '../process/ports';
import { messageOf } from '../util/errors';
import { attemptAgent, unlessStopped, type Attempt, type Outcome } from './agent-attempt';
import type { AgentReport, HostedSeat } from './agent-hosts';
import { AgentOutput } from './agent-output';
import type { LaunchPlan } from './launch-plan';

/** The pause before each restart. One more crash than there are pauses, and the agent gives up. */
const RESTART_DELAYS_MS = [50, 400];
/** An agent that lasted this long is not crashing in a loop, and its earlier crashes are forgiven. */
const STABLE_MS = 60_000;
/** A run that has seen this many hosts die may be what kills them, so it moves to its own process. */
const MAX_LOST_HOSTS = 2;
const RUNTIME_PROBE_MS = 500;

interface Supervision extends Pick<Attempt, 'folder' | 'pool' | 'stop'> {
  planFor: (agentRef: string) => Promise<LaunchPlan>;
}

/** Restarts a seat's agent until it finishes, gives up or is stopped. */
export async function superviseSeat(
  seat: HostedSeat,
  { planFor, folder, pool, stop }: Supervision,
): Promise<AgentReport> {
  const output = new AgentOutput();
  let [attempts, crashes, lostHosts] = [0, 0, 0];
  const report = (ending: AgentReport['ending']) => ({ ending, output: output.text(), attempts });
  const giveUp = (cause: string): AgentReport => {
    const stderr = output.endOfStderr();
    const failure = output.redact(`Agent "${seat.agentRef}" ${cause}`);
    return {
      ...report('gave_up'),
      failure: stderr ? `${failure}\nEnd of its stderr:\n${stderr}` : failure,
    };
  };

  while (!stop.aborted) {
    let plan: LaunchPlan | undefined;
    try {
      plan = await unlessStopped(planFor(seat.agentRef), stop);
    } catch (error) {
      return giveUp(`cannot be started: ${messageOf(error)}`);
    }
    if (!plan) break;
    const bootstrap = await seat.bootstrap();
    output.mask([bootstrap.auth_token, ...plan.secrets]);
    output.forgetStderr();
    attempts++;

    const startedAt = performance.now();
    const warm = lostHosts < MAX_LOST_HOSTS ? pool : undefined;
    const outcome = await attemptAgent({ plan, bootstrap, output, folder, pool: warm, stop }).catch(
      (error): Outcome => ({ ending: 'crashed', cause: `cannot be started: ${messageOf(error)}` }),
    );
    if (!('cause' in outcome))
      return {
        ...report(outcome.ending),
        upSince: 'upSince' in outcome ? outcome.upSince : undefined,
      };
    if (outcome.ending === 'hopeless') return giveUp(outcome.cause);
    if (performance.now() - startedAt > STABLE_MS) [crashes, lostHosts] = [0, 0];

    if (outcome.ending === 'host_lost') lostHosts++;
    else if (!(await waitedForRuntime(bootstrap.runtime_url, stop))) {
      const delay = RESTART_DELAYS_MS[crashes++];
      if (delay === undefined) return giveUp(`crashed ${crashes} times; last it ${outcome.cause}`);
      await unlessStopped(sleep(delay), stop);
    }
    output.append('stdout', `[convene] The agent ${outcome.cause}\n`);
  }
  return report('stopped');
}

/** SDK agents exit when they lose the runtime. That is no crash of theirs: wait for its return. */
async function waitedForRuntime(address: string, stop: AbortSignal): Promise<boolean> {
  // Other forms of gRPC address cannot be probed, so their crashes all count.
  if (!/^[^/]+:\d+$/.test(address)) return false;
  let waited = false;
  while (!stop.aborted && !(await isListening(address))) {
    waited = true;
    await unlessStopped(sleep(RUNTIME_PROBE_MS), stop);
  }
  return waited;
}
