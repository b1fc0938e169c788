// MCP over a child's stdin and stdout. The SDK's own transport leaves its process running when this
// one is killed, so the process is tracked here as an agent's is.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { deserializeMessage, serializeMessage } from '@modelcontextprotocol/sdk/shared/stdio.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { inheritedEnvironment } from '../hosting/agent-environment';
import { STOP_GRACE_MS } from '../hosting/agent-process';
import { FOLDER_VARIABLE, type HostFolder } from '../hosting/host-folder';
import { proxyEnvironment } from '../hosting/proxy-environment';
import { withMark } from '../process/descendants';
import { signalGroup } from '../process/process-identity';
import { findOnPath } from '../provision/step';
import type { Secrets } from '../remote/secrets';
import { MAX_MESSAGE_BYTES, NEEDS_RESTART, ServerFailure, tooLargeResponse } from './failure';
import type { StdioTarget } from './target';

/** Far more is kept than is quoted, so that secrets are masked before the cut that readers see. */
const KEPT_STDERR_CHARS = 32 * 1024;
const QUOTED_STDERR_CHARS = 800;
const NEWLINE = 0x0a;
const EDGE_BYTES = 100;

interface StdioTransport extends Transport {
  /** Once the process has ended: how, and the end of its stderr. */
  describeExit(): string | undefined;
}

/** Starts the process at once. */
export function openStdio(
  target: StdioTarget,
  folder: HostFolder,
  secrets: Secrets,
): StdioTransport {
  const child = startServer(target, folder);
  let stderr = '';
  let exit: string | undefined;

  const closed = new Promise<void>((resolve) => {
    child.once('error', (error: NodeJS.ErrnoException) => {
      exit ??= `It could not be started (${error.code}).`;
    });
    child.once('exit', (code, signal) => {
      exit = signal ? `It was killed by ${signal}.` : `It exited with code ${code}.`;
      // Where processes have no marks, a child that left the group could hold the pipes open.
      setTimeout(() => child.stdio.forEach((pipe) => pipe?.destroy()), STOP_GRACE_MS).unref();
    });
    child.once('close', () => resolve());
  });

  const transport: StdioTransport = {
    start: () => Promise.resolve(),
    send(message) {
      if (exit) return Promise.reject(new ServerFailure(transport.describeExit()!, NEEDS_RESTART));
      child.stdin.write(serializeMessage(message));
      return Promise.resolve();
    },
    async close() {
      child.stdin.end();
      const timers = (['SIGTERM', 'SIGKILL'] as const).map((signal, i) =>
        setTimeout(() => exit ?? signalGroup(child.pid!, signal), (i + 1) * STOP_GRACE_MS),
      );
      await closed;
      timers.forEach(clearTimeout);
    },
    describeExit() {
      const tail = secrets.mask(stderr).trim().slice(-QUOTED_STDERR_CHARS);
      return exit && (tail ? `${exit} Its stderr ends: ${tail}` : exit);
    },
  };

  // A write fails when the process has ended, which `closed` reports.
  child.stdin.on('error', () => undefined);
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-KEPT_STDERR_CHARS);
  });
  child.stdout.on(
    'data',
    splitLines((line) => {
      try {
        transport.onmessage?.(deserializeMessage(line));
      } catch {
        // Many servers print a banner or a log line here.
      }
    }),
  );
  void closed.then(() => transport.onclose?.());
  return transport;
}

function startServer({ command, args, env: own, cwd }: StdioTarget, folder: HostFolder) {
  const env: NodeJS.ProcessEnv = {
    ...inheritedEnvironment(),
    ...own,
    ...proxyEnvironment(process.env, own, undefined),
    [FOLDER_VARIABLE]: folder.path,
  };
  if (!existsSync(cwd)) throw new ServerFailure(`Its folder ${cwd} does not exist on this worker.`);
  const name = command.includes('/') ? path.resolve(cwd, command) : command;
  if (!findOnPath(name, { PATH: env.PATH ?? '/usr/bin:/bin' }))
    throw new ServerFailure(`Its command "${command}" was not found, or is not executable.`);

  const mark = folder.newMark();
  const [program, programArgs] = mark ? withMark(mark, command, args) : [command, args];
  const child = spawn(program, programArgs, { cwd, env, detached: true });
  if (child.pid !== undefined) child.once('exit', folder.trackGroup(child.pid, mark));
  return child;
}

/** Of a line that is too long, only the two ends are kept, where serializers put a response's id. */
function splitLines(onLine: (line: string) => void): (chunk: Buffer) => void {
  let parts: Buffer[] = [];
  let size = 0;

  function add(part: Buffer): void {
    parts.push(part);
    size += part.length;
    if (size <= MAX_MESSAGE_BYTES) return;
    const all = Buffer.concat(parts);
    parts = [Buffer.concat([all.subarray(0, EDGE_BYTES), all.subarray(-EDGE_BYTES)])];
  }

  function endLine(): void {
    const [line, isWhole] = [Buffer.concat(parts).toString(), size <= MAX_MESSAGE_BYTES];
    [parts, size] = [[], 0];
    if (isWhole) return onLine(line);
    const id = /^\{[^{]*"id":\s*(\d+)/.exec(line) ?? /"id":\s*(\d+)[^}]*\}\s*$/.exec(line);
    if (id) onLine(JSON.stringify(tooLargeResponse(Number(id[1]))));
  }

  return (chunk) => {
    let start = 0;
    for (let end; (end = chunk.indexOf(NEWLINE, start)) !== -1; start = end + 1) {
      add(chunk.subarray(start, end));
      endLine();
    }
    add(chunk.subarray(start));
  };
}
