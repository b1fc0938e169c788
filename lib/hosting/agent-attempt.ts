import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { runEnvironment, type Environment } from './agent-environment';
import { OUTPUT_LIMIT_BYTES, type AgentOutput } from './agent-output';
import { startProcess } from './agent-process';
import type { BootstrapDocument } from './bootstrap';
import { writeBootstrapFile } from './bootstrap-file';
import { waitToStartCold } from './cold-starts';
import type { HostFolder } from './host-folder';
import { isLargePanel, memoryShortage } from './large-panels';
import type { LaunchPlan } from './launch-plan';
import { startupTimer } from './process-usage';
import type { RunExit, RunListener, WarmHost } from './warm-host';
import type { WarmPool } from './warm-pool';

/** How one start of an agent ended. `fatal`: a retry would fail the same way, and as slowly. */
export type AttemptOutcome =
  | { ending: 'finished' }
  /**
   * `wasKilled`: the agent ignored the stop request. `upSince`: when the agent finished starting,
   * if it did.
   */
  | { ending: 'stopped'; wasKilled?: boolean; upSince?: number }
  | { ending: 'crashed' | 'host_lost' | 'fatal'; cause: string };

export interface AttemptInput {
  plan: LaunchPlan;
  bootstrap: BootstrapDocument;
  output: AgentOutput;
  folder: HostFolder;
  /** Absent for a cold start. */
  pool?: WarmPool;
  stop: AbortSignal;
}

/** Starts the agent once, on a warm host if possible, and waits until the agent has ended. */
export async function attemptAgent(attempt: AttemptInput): Promise<AttemptOutcome> {
  const { plan, pool, output, stop } = attempt;
  while (pool && plan.warm && !stop.aborted) {
    const host = pool.hostFor(plan);
    const start = await (host.isStarting ? unlessStopped(host.started, stop) : host.started);
    if (!start || stop.aborted) break;
    if (start.state === 'ready') {
      if (host.acceptsRuns) return runWithLimits(attempt, host);
      if (host.runsServed > 0) continue; // The host was recycled during the wait.
      return { ending: 'host_lost', cause: 'lost its warm host' };
    }
    if (start.state === 'died' && plan.warm === 'fork') break;
    output.append('stderr', host.output.text());
    if (start.state === 'hung') return { ending: 'fatal', cause: startupTimeoutMessage(plan) };
    return { ending: 'crashed', cause: `${start.cause} before it was ready` };
  }
  return stop.aborted ? { ending: 'stopped' } : runWithLimits(attempt);
}

/**
 * Runs the agent on `host`, or else in a new process. Stops the agent if it exceeds its startup
 * timeout or output limit.
 */
async function runWithLimits(attempt: AttemptInput, host?: WarmHost): Promise<AttemptOutcome> {
  const { plan, bootstrap, output, folder, stop } = attempt;
  const isResident = host !== undefined && plan.warm === 'resident';
  const file = isResident ? undefined : writeBootstrapFile(folder.path, bootstrap);
  const startedAt = Date.now();
  const controller = new AbortController();
  const onStop = () => controller.abort();
  let fatalCause: string | undefined;
  let cancelTimer: (() => void) | undefined;
  let outputBytes = 0;

  function abortAsFatal(cause: string): void {
    if (!controller.signal.aborted) fatalCause = cause;
    controller.abort();
  }
  const listener: RunListener = {
    onOutput(stream, text) {
      output.append(stream, text);
      outputBytes += Buffer.byteLength(text);
      if (outputBytes <= OUTPUT_LIMIT_BYTES) return;
      abortAsFatal(`flooded its output (more than ${OUTPUT_LIMIT_BYTES / 1024 / 1024} MiB)`);
    },
    onProcess(pid) {
      cancelTimer = startupTimer(pid, plan.launch.startupTimeoutMs, () => {
        if (file?.readAt() === undefined) abortAsFatal(startupTimeoutMessage(plan));
      });
    },
  };

  stop.addEventListener('abort', onStop, { once: true });
  try {
    // A removed file counts as read, so the turn also ends with the attempt.
    const isOneOfMany = !isResident && isLargePanel(bootstrap);
    if (!host || isOneOfMany)
      await unlessStopped(
        waitToStartCold(() => file!.readAt() !== undefined),
        stop,
      );
    if (stop.aborted) return { ending: 'stopped' };
    const shortage = isOneOfMany && memoryShortage();
    if (shortage) return { ending: 'fatal', cause: shortage };
    if (host && isOneOfMany && !host.acceptsRuns)
      return { ending: 'host_lost', cause: 'lost its warm host' };
    const id = randomUUID();
    const env = file ? runEnvironment(bootstrap, file.path, plan) : {};
    const request = file
      ? { type: 'fork' as const, id, env }
      : { type: 'start' as const, id, bootstrap };
    const { error, hostLost, stuck } = await (host
      ? host.run(request, listener, controller.signal)
      : runCold(attempt, env, listener, controller.signal));
    if (fatalCause) return { ending: 'fatal', cause: fatalCause };
    if (stop.aborted) {
      const upSince = file ? file.readAt() : startedAt;
      return { ending: 'stopped', wasKilled: stuck ?? error?.includes('SIGKILL'), upSince };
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

export async function runCold(
  { plan: { launch }, folder }: Pick<AttemptInput, 'plan' | 'folder'>,
  env: Environment,
  { onOutput, onProcess }: RunListener,
  stop: AbortSignal,
): Promise<RunExit> {
  const agent = startProcess({ ...launch, env: { ...launch.env, ...env } }, folder, {
    onOutput,
    onMessage: () => undefined,
  });
  if (agent.pid !== undefined) onProcess(agent.pid);
  stop.addEventListener('abort', () => agent.stop(), { once: true });
  return { error: await agent.ended };
}

function startupTimeoutMessage({ launch }: LaunchPlan): string {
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
