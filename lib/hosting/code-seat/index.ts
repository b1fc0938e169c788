// Hosts a panel's `code:` seats: files that export `answer(case)`, and have no manifest.
import path from 'node:path';
import type { Logger } from '../../config/log';
import type { Case, CodeSeat } from '../../run/panel/definition';
import { messageOf } from '../../util/errors';
import { unlessStopped } from '../agent-attempt';
import { AgentOutput } from '../agent-output';
import type { GatewayAccess } from '../bootstrap';
import type { HostFolder } from '../host-folder';
import type { LaunchContext, LaunchPlan } from '../launch-plan';
import type { WarmPool } from '../warm-pool';
import { attemptCode, STOPPED } from './attempt';
import { createNodeProcesses } from './node-processes';
import { planCodeSeat } from './plan';

const MAX_STARTS = 3;
const MAX_CAUSE_CHARS = 1000;
const MAX_TRACE_CHARS = 2000;

interface CodeSeatOptions {
  /** Called before every start, restarts included. */
  openAccess: () => GatewayAccess;
  /** Ends the seat's process and its children. */
  stop: AbortSignal;
  /** The content of file inputs, by name. Each such input of the case gains a `path`. */
  files: Record<string, Buffer>;
}

/** Has `answer` or `failure`. */
interface CodeSeatReport {
  /** What `answer(case)` returned. It is JSON, and otherwise unchecked. */
  answer?: unknown;
  /** The cause in the first line, then the end of the traceback if there is one. */
  failure?: string;
  /** Its stdout and stderr over all starts, truncated, with tokens masked. */
  output: string;
}

export interface CodeSeatHosts {
  /** Installs the seat's requirements and starts its warm host. Never rejects. */
  prepareCode(seat: CodeSeat): Promise<void>;
  /**
   * Calls the file's `answer(case)`, and starts it again, up to twice, if its process is killed.
   * Resolves once its processes and files are gone. Rejects only with what `openAccess` throws.
   */
  answerWithCode(seat: CodeSeat, seatCase: Case, options: CodeSeatOptions): Promise<CodeSeatReport>;
}

interface CodeSeatDeps {
  context: LaunchContext;
  folder: HostFolder;
  pool?: WarmPool;
  log: Logger;
}

/** Call `close` after aborting `context.closed`. */
export function createCodeSeatHosts({
  context,
  folder,
  pool,
  log,
}: CodeSeatDeps): CodeSeatHosts & { close(): Promise<void> } {
  const nodeProcesses = createNodeProcesses(folder, pool && context.config.CONVENE_HOST_IDLE_MS);
  const plans = new Map<string, Promise<LaunchPlan>>();
  const running = new Set<Promise<unknown>>();

  async function planFor(seat: CodeSeat): Promise<LaunchPlan> {
    const key = JSON.stringify([seat.file, seat.requirements]);
    const cached = plans.get(key);
    if (cached && (await cached).isCurrent()) return cached;
    const plan = planCodeSeat(seat, context);
    plans.set(key, plan);
    plan.catch(() => plans.delete(key));
    return plan;
  }

  async function answer(
    seat: CodeSeat,
    seatCase: Case,
    { openAccess, files, ...options }: CodeSeatOptions,
  ): Promise<CodeSeatReport> {
    const stop = AbortSignal.any([options.stop, context.closed]);
    const output = new AgentOutput();
    const cannotStart = (error: unknown) => ({ failure: `cannot be started: ${messageOf(error)}` });
    const fail = ({ failure, trace = '' }: { failure: string; trace?: string }) => {
      const cause = output.redact(`${path.basename(seat.file)} ${failure}`);
      const lines = [cause.slice(0, MAX_CAUSE_CHARS), output.redact(trace).slice(-MAX_TRACE_CHARS)];
      // The second pass repairs a surrogate pair that a cut has split.
      return { failure: output.redact(lines.join('\n').trim()), output: output.text() };
    };

    if (stop.aborted) return fail({ failure: STOPPED });
    const plan = await unlessStopped(planFor(seat), stop).catch(cannotStart);
    if (plan && 'failure' in plan) return fail(plan);

    for (let start = 1; plan && !stop.aborted; start++) {
      const gateway = openAccess();
      output.addSecrets([gateway.token, ...plan.secrets]);
      output.clearStderr();
      const attempt = { plan, seatCase, files, gateway, output, folder, pool, nodeProcesses, stop };
      const outcome = await attemptCode(attempt).catch(cannotStart);
      if ('failure' in outcome) return fail(outcome);
      if ('answer' in outcome) return { answer: outcome.answer, output: output.text() };
      if (start === MAX_STARTS) {
        const failure = `was started ${start} times; last it ${outcome.lost}`;
        return fail({ failure, trace: output.stderrTail() });
      }
      output.append('stdout', `[convene] The seat ${outcome.lost}\n`);
    }
    return fail({ failure: STOPPED });
  }

  return {
    async prepareCode(seat) {
      try {
        const plan = await planFor(seat);
        if (context.closed.aborted) return;
        await (plan.warm ? pool?.hostFor(plan).started : nodeProcesses.prepare(plan.launch));
      } catch (err) {
        log.debug({ err, file: seat.file }, 'A code seat could not be prepared');
      }
    },
    answerWithCode(seat, seatCase, options) {
      const report = answer(seat, seatCase, options);
      running.add(report);
      return report.finally(() => running.delete(report));
    },
    async close() {
      await Promise.allSettled(running);
      await nodeProcesses.close();
    },
  };
}
