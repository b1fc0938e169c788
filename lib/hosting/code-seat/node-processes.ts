// Node cannot fork, so each answer has a process of its own. One for each file is started ahead.
// It loads none of the seat's code until it has a run's token, so it is never out of date.
import type { Launch } from '../../manifest/host-adapter';
import { startProcess, type AgentProcess } from '../agent-process';
import type { ForkRequest } from '../host-channel';
import type { HostFolder } from '../host-folder';
import type { RunExit, RunListener } from '../warm-host';

interface Runner {
  process: AgentProcess;
  /** Resolves when the process waits for its request, or has ended. */
  started: Promise<unknown>;
  /** Holds the output until a run takes the process. */
  earlyOutput: Parameters<RunListener['onOutput']>[];
  onOutput?: RunListener['onOutput'];
  idleTimer?: NodeJS.Timeout;
}

export interface NodeProcesses {
  prepare(launch: Launch): Promise<unknown>;
  run(
    launch: Launch,
    request: ForkRequest,
    listener: RunListener,
    stop: AbortSignal,
  ): Promise<RunExit>;
  close(): Promise<void>;
}

/** A spare process is stopped after `idleMs`. Without `idleMs`, none is started. */
export function createNodeProcesses(folder: HostFolder, idleMs?: number): NodeProcesses {
  const spares = new Map<string, Runner>();
  const live = new Set<AgentProcess>();

  function start(launch: Launch): Runner {
    let onMessage = (): void => undefined;
    const ready = new Promise<void>((resolve) => (onMessage = resolve));
    const process = startProcess(launch, folder, {
      onMessage,
      onOutput: (...output) =>
        runner.onOutput ? runner.onOutput(...output) : runner.earlyOutput.push(output),
    });
    const started = Promise.race([ready, process.ended]);
    const runner: Runner = { process, started, earlyOutput: [] };
    live.add(process);
    void process.ended.then(() => {
      live.delete(process);
      removeSpare(launch, runner);
    });
    return runner;
  }

  function removeSpare(launch: Launch, runner: Runner): void {
    clearTimeout(runner.idleTimer);
    if (spares.get(keyOf(launch)) === runner) spares.delete(keyOf(launch));
  }

  async function prepare(launch: Launch): Promise<unknown> {
    if (idleMs === undefined) return;
    const runner = spares.get(keyOf(launch)) ?? start(launch);
    spares.set(keyOf(launch), runner);
    clearTimeout(runner.idleTimer);
    runner.idleTimer = setTimeout(() => {
      removeSpare(launch, runner);
      runner.process.stop();
    }, idleMs).unref();
    return runner.started;
  }

  return {
    prepare,
    async run(launch, request, { onOutput }, stop) {
      const runner = spares.get(keyOf(launch)) ?? start(launch);
      removeSpare(launch, runner);
      void prepare(launch);
      for (const output of runner.earlyOutput) onOutput(...output);
      runner.onOutput = onOutput;
      stop.addEventListener('abort', () => runner.process.stop(), { once: true });
      runner.process.send(request);
      return { error: await runner.process.ended };
    },
    async close() {
      for (const process of live) process.stop();
      await Promise.all([...live].map((process) => process.ended));
    },
  };
}

const keyOf = (launch: Launch): string => JSON.stringify(launch);
