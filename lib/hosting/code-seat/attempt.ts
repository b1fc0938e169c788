import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import path from 'node:path';
import type { Case } from '../../run/panel/definition';
import { runCold, unlessStopped } from '../agent-attempt';
import { OUTPUT_LIMIT_BYTES, type AgentOutput } from '../agent-output';
import type { GatewayAccess } from '../bootstrap';
import type { ForkRequest } from '../host-channel';
import type { HostFolder } from '../host-folder';
import type { LaunchPlan } from '../launch-plan';
import { runModelEnvironment } from '../model-environment';
import type { RunExit, RunListener } from '../warm-host';
import type { WarmPool } from '../warm-pool';
import { EXCHANGE_VARIABLE, type SeatResult } from './exchange';
import { readResult, writeRequest } from './exchange-folder';
import type { NodeProcesses } from './node-processes';

export const STOPPED = 'was stopped before it answered';

interface CodeAttempt {
  plan: LaunchPlan;
  seatCase: Case;
  files: Record<string, Buffer>;
  gateway: GatewayAccess;
  output: AgentOutput;
  folder: HostFolder;
  /** Absent for a cold start. */
  pool?: WarmPool;
  nodeProcesses: NodeProcesses;
  stop: AbortSignal;
}

/** `lost`: the process was killed or lost its warm host, so another start may succeed. */
type CodeOutcome = SeatResult | { lost: string };

/** Starts a code seat once. Resolves when its processes and its files are gone. */
export async function attemptCode(attempt: CodeAttempt): Promise<CodeOutcome> {
  const { plan, seatCase, gateway, output } = attempt;
  const id = randomUUID();
  const exchange = path.resolve(attempt.folder.path, `seat-${id}`);
  const flooded = new AbortController();
  let outputBytes = 0;
  const listener: RunListener = {
    onOutput(stream, text) {
      output.append(stream, text);
      outputBytes += Buffer.byteLength(text);
      if (outputBytes > OUTPUT_LIMIT_BYTES) flooded.abort();
    },
    onProcess: () => undefined,
  };

  try {
    const env = runModelEnvironment(gateway, { env: plan.launch.env, usesModels: true });
    await writeRequest(exchange, { case: seatCase, env, gateway }, attempt.files);
    const { error, hostLost } = await runProcess(
      { ...attempt, stop: AbortSignal.any([attempt.stop, flooded.signal]) },
      { type: 'fork', id, env: { [EXCHANGE_VARIABLE]: exchange, MACP_RUN_ID: seatCase.runId } },
      listener,
    );
    if (flooded.signal.aborted)
      return { failure: `flooded its output (more than ${OUTPUT_LIMIT_BYTES / 1024 / 1024} MiB)` };
    const result = await readResult(exchange, gateway.token);
    if (result) return result;
    if (attempt.stop.aborted) return { failure: STOPPED };
    if (hostLost) return { lost: `lost its warm host, which ${error}` };
    if (error?.startsWith('was killed')) return { lost: error };
    return { failure: `gave no answer: it ${error ?? 'exited'}`, trace: output.stderrTail() };
  } finally {
    await rm(exchange, { recursive: true, force: true });
  }
}

async function runProcess(
  attempt: CodeAttempt,
  request: ForkRequest,
  listener: RunListener,
): Promise<RunExit> {
  const { plan, pool, stop } = attempt;
  if (stop.aborted) return {};
  if (plan.warm !== 'fork') return attempt.nodeProcesses.run(plan.launch, request, listener, stop);

  let host = pool?.hostFor(plan);
  while (host && (await unlessStopped(host.started, stop))?.state === 'ready' && !stop.aborted) {
    if (host.acceptsRuns) return host.run(request, listener, stop);
    // The host was replaced during the wait, because a source file changed.
    host = pool?.hostFor(plan);
  }
  return stop.aborted ? {} : runCold(attempt, request.env, listener, stop);
}
