import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { z } from 'zod';
import { signalGroup } from '../stack/setup/process-identity';
import type { OutputStream } from './agent-output';
import type { Launch } from './host-adapter';
import {
  HOST_FD_VARIABLE,
  type AgentMessage,
  type ForkRequest,
  type ForkServerMessage,
  type HostMessage,
} from './host-channel';
import { FOLDER_VARIABLE, type HostFolder } from './host-folder';

/** How long a process has between SIGTERM and SIGKILL. */
export const STOP_GRACE_MS = 1000;

const CHANNEL_FD = 3;
/** A process that left the agent's group can hold its pipes open for ever. */
const DRAIN_MS = 1000;

const id = z.string();
const messageSchema: z.ZodType<AgentMessage | ForkServerMessage> = z.discriminatedUnion('type', [
  z.object({ type: z.literal('ready') }),
  z.object({
    type: z.literal('output'),
    id,
    stream: z.enum(['stdout', 'stderr']),
    text: z.string(),
  }),
  z.object({ type: z.literal('exit'), id, error: z.string().optional() }),
  z.object({ type: z.literal('forked'), id, pid: z.number().int().min(2) }),
]);

export interface ProcessListener {
  onOutput: (stream: OutputStream, text: string) => void;
  onMessage: (message: AgentMessage | ForkServerMessage) => void;
}

export interface AgentProcess {
  /** Undefined when the command could not be run. */
  pid?: number;
  /** Resolves when the whole group is gone: with what went wrong, or nothing after exit code 0. */
  ended: Promise<string | undefined>;
  send(message: HostMessage | ForkRequest): void;
  /** SIGTERM, then SIGKILL. */
  stop(): void;
}

/** Starts a process in a group of its own, with a closed stdin and a channel to its host. */
export function startProcess(
  { command, args, env, cwd }: Launch,
  folder: HostFolder,
  { onOutput, onMessage }: ProcessListener,
): AgentProcess {
  const child = spawn(command, args, {
    cwd,
    env: { ...env, [HOST_FD_VARIABLE]: `${CHANNEL_FD}`, [FOLDER_VARIABLE]: folder.path },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const { pid } = child;
  if (pid === undefined) {
    const ended = new Promise<string>((resolve) =>
      child.once('error', (error) => resolve(`could not run "${command}": ${reasonOf(error)}`)),
    );
    return { ended, send: () => undefined, stop: () => undefined };
  }

  const release = folder.guard(pid);
  const channel = child.stdio[CHANNEL_FD] as Duplex;
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.setEncoding('utf8').on('data', (text: string) => onOutput(stream, text));
  }
  // The channel breaks when the process dies, which `ended` reports.
  channel.on('error', () => undefined);
  createInterface({ input: channel })
    .on('error', () => undefined)
    .on('line', (line) => {
      const message = parseMessage(line);
      if (message) onMessage(message);
      else onOutput('stderr', `Unreadable message to the host: ${line}\n`);
    });

  let hasExited = false;
  let killTimer: NodeJS.Timeout | undefined;
  const ended = new Promise<string | undefined>((resolve) => {
    child.once('exit', (code, signal) => {
      hasExited = true;
      clearTimeout(killTimer);
      release();
      const drain = setTimeout(() => child.stdio.forEach((pipe) => pipe?.destroy()), DRAIN_MS);
      child.once('close', () => {
        clearTimeout(drain);
        if (signal) resolve(`was killed by ${signal}`);
        else resolve(code === 0 ? undefined : `exited with code ${code}`);
      });
    });
  });

  return {
    pid,
    ended,
    send: (message) => channel.write(`${JSON.stringify(message)}\n`),
    stop() {
      if (hasExited || killTimer) return;
      signalGroup(pid, 'SIGTERM');
      killTimer = setTimeout(() => signalGroup(pid, 'SIGKILL'), STOP_GRACE_MS);
    },
  };
}

function parseMessage(line: string): AgentMessage | ForkServerMessage | undefined {
  try {
    return messageSchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

function reasonOf(error: NodeJS.ErrnoException): string {
  if (error.code === 'ENOENT') return 'no such program';
  return error.code === 'EACCES' ? 'it is not executable' : error.message;
}
