import { spawn } from 'node:child_process';
import path from 'node:path';
import type { Duplex } from 'node:stream';
import type { Launch } from '../manifest/host-adapter';
import { withMark } from '../process/descendants';
import { signalGroup } from '../process/process-identity';
import { findOnPath } from '../provision/step';
import { openChannel } from './agent-channel';
import type { OutputStream } from './agent-output';
import {
  HOST_FD_VARIABLE,
  RESIDENT_VARIABLE,
  type AgentMessage,
  type ForkRequest,
  type ForkServerMessage,
  type HostMessage,
} from './host-channel';
import { FOLDER_VARIABLE, type HostFolder } from './host-folder';

/** How long a process has between SIGTERM and SIGKILL. */
export const STOP_GRACE_MS = 1000;

const DEFAULT_HEALTH_TIMEOUT_MS = 30_000;
const CHANNEL_FD = 3;
/**
 * How long to wait for the pipes to close after exit. Where processes have no marks, a child that
 * left the agent's process group could hold them open forever.
 */
const DRAIN_MS = 1000;

interface ProcessListener {
  onOutput: (stream: OutputStream, text: string) => void;
  onMessage: (message: AgentMessage | ForkServerMessage) => void;
}

export interface AgentProcess {
  /** Undefined when the command could not be run. */
  pid?: number;
  /**
   * Resolves when the process group has ended: with the failure's cause, or undefined after exit
   * code 0.
   */
  ended: Promise<string | undefined>;
  send(message: HostMessage | ForkRequest): void;
  /** SIGTERM, then SIGKILL. */
  stop(): void;
}

/** Starts a process in its own process group, with a closed stdin and a channel to its host. */
export function startProcess(
  { command, args, env, cwd, healthTimeoutMs = DEFAULT_HEALTH_TIMEOUT_MS }: Launch,
  folder: HostFolder,
  { onOutput, onMessage }: ProcessListener,
): AgentProcess {
  // A program that cannot be run is spawned directly, so that the error says why.
  const mark = canRun(command, env, cwd) ? folder.newMark() : undefined;
  const [program, programArgs] = mark ? withMark(mark, command, args) : [command, args];
  const child = spawn(program, programArgs, {
    cwd,
    env: { ...env, [HOST_FD_VARIABLE]: `${CHANNEL_FD}`, [FOLDER_VARIABLE]: folder.path },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const { pid } = child;
  if (pid === undefined) {
    const ended = new Promise<string>((resolve) =>
      child.once('error', (error) =>
        resolve(`could not run "${command}": ${describeSpawnError(error)}`),
      ),
    );
    return { ended, send: () => undefined, stop: () => undefined };
  }

  const release = folder.trackGroup(pid, mark);
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.setEncoding('utf8').on('data', (text: string) => onOutput(stream, text));
  }

  let hasExited = false;
  let killReason: string | undefined;
  const send = openChannel(child.stdio[CHANNEL_FD] as Duplex, {
    // Only resident agents are pinged. A single-run process may block for as long as its run can
    // wait.
    healthTimeoutMs: env[RESIDENT_VARIABLE] === '1' ? healthTimeoutMs : undefined,
    onMessage,
    onUnreadable: (line) => onOutput('stderr', `Unreadable message to the host: ${line}\n`),
    onViolation(cause) {
      if (hasExited) return;
      killReason ??= cause;
      signalGroup(pid, 'SIGKILL');
    },
  });

  let killTimer: NodeJS.Timeout | undefined;
  const ended = new Promise<string | undefined>((resolve) => {
    child.once('exit', (code, signal) => {
      hasExited = true;
      clearTimeout(killTimer);
      release();
      const drain = setTimeout(() => child.stdio.forEach((pipe) => pipe?.destroy()), DRAIN_MS);
      child.once('close', () => {
        clearTimeout(drain);
        if (killReason) resolve(killReason);
        else if (signal) resolve(`was killed by ${signal}`);
        else resolve(code === 0 ? undefined : `exited with code ${code}`);
      });
    });
  });

  return {
    pid,
    ended,
    send,
    stop() {
      if (hasExited || killTimer) return;
      signalGroup(pid, 'SIGTERM');
      killTimer = setTimeout(() => signalGroup(pid, 'SIGKILL'), STOP_GRACE_MS);
    },
  };
}

function canRun(command: string, env: Launch['env'], cwd: string): boolean {
  const name = command.includes('/') ? path.resolve(cwd, command) : command;
  return findOnPath(name, { PATH: env.PATH ?? '/usr/bin:/bin' }) !== undefined;
}

function describeSpawnError(error: NodeJS.ErrnoException): string {
  if (error.code === 'ENOENT') return 'no such program';
  return error.code === 'EACCES' ? 'it is not executable' : error.message;
}
