import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { runEnvironment, type Environment } from './agent-environment';
import { FLOOD_LIMIT_BYTES, type AgentOutput } from './agent-output';
import { startProcess } from './agent-process';
import type { BootstrapDocument } from './bootstrap';
import { writeBootstrapFile } from './bootstrap-file';
import type { HostFolder } from './host-folder';
import type { LaunchPlan } from './launch-plan';
import { startupTimer } from './process-usage';
import type { Exit, RunListener, WarmHost } from './warm-host';
import type { WarmPool } from './warm-pool';

/** How one start of an agent ended. `hopeless`: another start would end alike, and as slowly. */
export type Outcome =
  | { ending: 'finished' }
  /** `byForce`: it did not leave when asked to. `upSince`: when it had started, if it had. */
  | { ending: 'stopped'; byForce?: boolean; upSince?: number }
  | { ending: 'crashed' | 'host_lost' | 'hopeless'; cause: string };

export interface Attempt {
  plan: LaunchPlan;
  bootstrap: BootstrapDocument;
  output: AgentOutput;
  folder: HostFolder;
  /** Absent for a cold start. */
  pool?: WarmPool;
  stop: AbortSignal;
}

/** Starts the agent once, in the cheapest way that it allows, and waits until it is gone. */
export async function attemptAgent(attempt: Attempt): Promise<Outcome> {
  const { plan, pool, output, stop } = attempt;
  while (pool && plan.warm && !stop.aborted) {
    const host = pool.hostFor(plan);
    const start = await (host.isStarting ? unlessStopped(host.started, stop) : host.started);
    if (!start || stop.aborted) break;
    if (start.state === 'ready') {
      if (host.takesRuns) return runWatched(attempt, host);
      if (host.runsServed > 0) continue; // It was recycled while we waited.
      return { ending: 'host_lost', cause: 'lost its warm host' };
    }
    if (start.state === 'died' && plan.warm === 'fork') break;
    output.append('stderr', host.output.text());
    if (start.state === 'hung') return { ending: 'hopeless', cause: hangOf(plan) };
    return { ending: 'crashed', cause: `${start.cause} before it was ready` };
  }
  return stop.aborted ? { ending: 'stopped' } : runWatched(attempt);
}

/** Runs the agent on `host`, or else in a new process, and ends it if it hangs or floods. */
async function runWatched(attempt: Attempt, host?: WarmHost): Promise<Outcome> {
  const { plan, bootstrap, output, folder, stop } = attempt;
  const isResident = host !== undefined && plan.warm === 'resident';
  const file = isResident ? undefined : writeBootstrapFile(folder.path, bootstrap);
  const startedAt = Date.now();
  const halt = new AbortController();
  const onStop = () => halt.abort();
  let offence: string | undefined;
  let cancelTimer: (() => void) | undefined;
  let bytes = 0;

  function giveUp(cause: string): void {
    if (!halt.signal.aborted) offence = cause;
    halt.abort();
  }
  const listener: RunListener = {
    onOutput(stream, text) {
      output.append(stream, text);
      bytes += Buffer.byteLength(text);
      if (bytes <= FLOOD_LIMIT_BYTES) return;
      giveUp(`flooded its output (more than ${FLOOD_LIMIT_BYTES / 1024 / 1024} MiB)`);
    },
    onProcess(pid) {
      cancelTimer = startupTimer(pid, plan.launch.startupTimeoutMs, () => {
        if (file?.readAt() === undefined) giveUp(hangOf(plan));
      });
    },
  };

  stop.addEventListener('abort', onStop, { once: true });
  try {
    const id = randomUUID();
    const env = file ? runEnvironment(bootstrap, file.path) : {};
    const request = file
      ? { type: 'fork' as const, id, env }
      : { type: 'start' as const, id, bootstrap };
    const { error, hostLost, stuck } = await (host
      ? host.run(request, listener, halt.signal)
      : runCold(attempt, env, listener, halt.signal));
    if (offence) return { ending: 'hopeless', cause: offence };
    if (stop.aborted) {
      const upSince = file ? file.readAt() : startedAt;
      return { ending: 'stopped', byForce: stuck ?? error?.includes('SIGKILL'), upSince };
    }
    if (error === undefined) return { ending: 'finished' };
    if (hostLost) return { ending: 'host_lost', cause: `lost its warm host, which ${error}` };
    return { ending: 'crashed', cause: isResident ? `failed: ${error}` : error };
  } finally {
    stop.removeEventListener('abort', onStop);
    cancelTimer?.();
    file?.remove();
  }
}

async function runCold(
  { plan: { launch }, folder }: Attempt,
  env: Environment,
  { onOutput, onProcess }: RunListener,
  stop: AbortSignal,
): Promise<Exit> {
  const agent = startProcess({ ...launch, env: { ...launch.env, ...env } }, folder, {
    onOutput,
    onMessage: () => undefined,
  });
  if (agent.pid !== undefined) onProcess(agent.pid);
  stop.addEventListener('abort', () => agent.stop(), { once: true });
  return { error: await agent.ended };
}

function hangOf({ launch }: LaunchPlan): string {
  return `did not start within ${launch.startupTimeoutMs} ms (host.startupTimeoutMs)`;
}

/** The promise's value, or undefined as soon as `stop` aborts. */
export async function unlessStopped<T>(
  promise: Promise<T>,
  stop: AbortSignal,
): Promise<T | undefined> {
  const done = new AbortController();
  const stopped = stop.aborted ? Promise.resolve() : once(stop, 'abort', { signal: done.signal });
  try {
    return await Promise.race([promise, stopped.then(() => undefined)]);
  } finally {
    done.abort();
  }
}
