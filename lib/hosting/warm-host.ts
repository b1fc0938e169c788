import { signalGroup } from '../process/process-identity';
import { AgentOutput, OUTPUT_LIMIT_BYTES, type OutputStream } from './agent-output';
import { startProcess, STOP_GRACE_MS, type AgentProcess } from './agent-process';
import {
  RESIDENT_VARIABLE,
  type AgentMessage,
  type ForkRequest,
  type ForkServerMessage,
  type HostMessage,
} from './host-channel';
import type { HostFolder } from './host-folder';
import type { LaunchPlan } from './launch-plan';
import { memoryMb, startupTimer } from './process-usage';

/** A host that does not end a run within this time of a stop request is stuck. */
const STOP_TIMEOUT_MS = 3000;
/** How long a stuck host's other runs get to finish before they are moved elsewhere. */
const STUCK_HOST_GRACE_MS = 5000;

export type HostStart = { state: 'ready' } | { state: 'hung' } | { state: 'died'; cause: string };

/** How an agent's run ended. `hostLost`: the warm host died, possibly because of another run. */
export interface RunExit {
  error?: string;
  hostLost?: boolean;
  /** The host did not respond to the stop request in time. */
  stuck?: boolean;
}

export interface RunListener {
  onOutput: (stream: OutputStream, text: string) => void;
  onProcess: (pid: number) => void;
}

interface HostedRun extends RunListener {
  mark?: string;
  fork?: { pid: number; release: () => void };
  finish: (exit: RunExit) => void;
}

/** A long-lived process that serves many runs: a resident agent, or a fork server. */
export class WarmHost {
  readonly started: Promise<HostStart>;
  readonly ended: Promise<void>;
  /** The process's own output, which belongs to no particular run. */
  readonly output = new AgentOutput();
  /** False once the host is retired, stuck or stopped. */
  acceptsRuns = true;
  isStarting = true;
  runsServed = 0;

  private readonly process: AgentProcess;
  private readonly isResident: boolean;
  private readonly runs = new Map<string, HostedRun>();
  private resolveStarted: (start: HostStart) => void = () => undefined;
  private memoryWhenReadyMb?: number;
  private bytesSinceLastRun = 0;

  constructor(
    { launch, warm, secrets }: LaunchPlan,
    private readonly folder: HostFolder,
  ) {
    this.output.addSecrets(secrets);
    this.isResident = warm === 'resident';
    this.process = startProcess(
      this.isResident
        ? { ...launch, env: { ...launch.env, [RESIDENT_VARIABLE]: '1' } }
        : { ...launch, args: ['-m', 'convene_host', ...launch.args] },
      folder,
      {
        onOutput: (stream, text) => this.onProcessOutput(stream, text),
        onMessage: (message) => this.onMessage(message),
      },
    );
    this.started = new Promise((resolve) => {
      this.resolveStarted = (start) => {
        this.isStarting = false;
        resolve(start);
      };
    });
    this.ended = this.process.ended.then((error) => this.onEnd(error ?? 'exited'));

    const { pid } = this.process;
    if (pid === undefined) return;
    const cancel = startupTimer(pid, launch.startupTimeoutMs, () => {
      this.resolveStarted({ state: 'hung' });
      this.stop();
    });
    void this.started.then(cancel);
  }

  get isBusy(): boolean {
    return this.runs.size > 0;
  }

  memoryGrowthMb(): number {
    const { pid } = this.process;
    return pid && this.memoryWhenReadyMb ? memoryMb(pid) - this.memoryWhenReadyMb : 0;
  }

  /** Starts a run. The host must be ready and accepting runs. */
  run(
    request: HostMessage | ForkRequest,
    listener: RunListener,
    stop: AbortSignal,
  ): Promise<RunExit> {
    const { id } = request;
    const mark = request.type === 'fork' ? this.folder.newMark() : undefined;
    this.runsServed++;
    this.bytesSinceLastRun = 0;
    return new Promise((resolve) => {
      const timers: NodeJS.Timeout[] = [];
      const run: HostedRun = {
        ...listener,
        mark,
        finish: (exit) => {
          timers.forEach(clearTimeout);
          stop.removeEventListener('abort', onStop);
          run.fork?.release();
          this.runs.delete(id);
          if (!this.acceptsRuns) this.retire();
          resolve(exit);
        },
      };
      const onStop = () => {
        this.process.send({ type: 'stop', id });
        timers.push(
          setTimeout(() => run.fork && signalGroup(run.fork.pid, 'SIGKILL'), STOP_GRACE_MS),
          setTimeout(() => {
            this.acceptsRuns = false;
            setTimeout(() => this.stop(), STUCK_HOST_GRACE_MS).unref();
            run.finish({ stuck: true });
          }, STOP_TIMEOUT_MS),
        );
      };
      this.runs.set(id, run);
      this.process.send(request.type === 'fork' ? { ...request, mark } : request);
      stop.addEventListener('abort', onStop, { once: true });
    });
  }

  /** Stops accepting runs, and stops the process after the last run in flight. */
  retire(): void {
    this.acceptsRuns = false;
    if (!this.isBusy) this.stop();
  }

  stop(): void {
    this.acceptsRuns = false;
    this.process.stop();
  }

  private onMessage(message: AgentMessage | ForkServerMessage): void {
    if (message.type === 'ready') {
      this.memoryWhenReadyMb ??= this.process.pid && memoryMb(this.process.pid);
      return this.resolveStarted({ state: 'ready' });
    }
    const run = this.runs.get(message.id);
    if (message.type === 'forked') {
      if (!run) return signalGroup(message.pid, 'SIGKILL');
      run.fork = { pid: message.pid, release: this.folder.trackGroup(message.pid, run.mark) };
      run.onProcess(message.pid);
    } else if (message.type === 'output') {
      if (run) run.onOutput(message.stream, message.text);
      else this.countHostOutput(message.text);
    } else if (this.isResident) {
      // What the run wrote to the process's own streams is read in the event loop's next turn.
      setImmediate(() => setImmediate(() => run?.finish({ error: message.error })));
    } else {
      run?.finish({ error: message.error });
    }
  }

  private onProcessOutput(stream: OutputStream, text: string): void {
    this.output.append(stream, text);
    this.countHostOutput(text);
    // A subprocess, or a write to a descriptor, names no run, so it is kept only for a sole run.
    if (this.isResident && this.runs.size === 1)
      for (const run of this.runs.values()) run.onOutput(stream, text);
  }

  /**
   * This output belongs to no run, so exceeding the limit stops the host and all its runs move to
   * another.
   */
  private countHostOutput(text: string): void {
    this.bytesSinceLastRun += Buffer.byteLength(text);
    if (this.bytesSinceLastRun > OUTPUT_LIMIT_BYTES) this.stop();
  }

  private onEnd(exitCause: string): void {
    this.acceptsRuns = false;
    const exceededOutputLimit = this.bytesSinceLastRun > OUTPUT_LIMIT_BYTES;
    const cause = exceededOutputLimit ? 'flooded its output' : exitCause;
    this.resolveStarted({ state: 'died', cause });
    for (const run of this.runs.values()) run.finish({ error: cause, hostLost: true });
  }
}
