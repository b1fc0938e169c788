import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { hostname } from 'node:os';
import path from 'node:path';
import type { Writable } from 'node:stream';
import type { Logger } from '../config/log';
import { packageRoot } from '../config/paths';
import { identityOf, livingPid, signalGroup } from '../process/process-identity';
import { readProcessFile } from './process-usage';

/** Names the folder in each agent's environment, by which a later worker knows the orphans. */
export const FOLDER_VARIABLE = 'CONVENE_HOST_FOLDER';

/** What agents may import from `macp-convene/`, and where in `dist/agents` that is. */
const KITS = { agent: 'sdk/node', guard: 'sdk/node-guard' };

/**
 * Keeps the latest list of process groups that it is sent. Its input ends when the worker does,
 * however that happens; then it kills them and removes the folder. A shell costs about 1 MB.
 */
const WATCHDOG = `
trap '' HUP INT TERM
while read -r line; do groups=$line; done
for group in $groups; do kill -s KILL -- "-$group"; done
rm -rf -- "$1"`;

/** A private folder for bootstrap files. Neither it nor a guarded process outlives this one. */
export interface HostFolder {
  path: string;
  nodeModules: string;
  /** Returns what to call when the group's leader has ended, which kills the rest of it. */
  guard(groupId: number): () => void;
  close(): void;
}

export function openHostFolder(dataFolder: string, log: Logger): HostFolder {
  const parent = path.join(dataFolder, 'hosts');
  const folder = path.join(parent, `${hostname()}.${identityOf(process.pid)}.${randomUUID()}`);
  const nodeModules = path.join(folder, 'node_modules');
  mkdirSync(parent, { recursive: true });
  reapAbandoned(parent);
  mkdirSync(path.join(nodeModules, 'macp-convene'), { recursive: true, mode: 0o700 });
  // A link to the package would make a loop whenever the data folder lies inside it.
  for (const [name, kit] of Object.entries(KITS)) {
    writeFileSync(
      path.join(nodeModules, `macp-convene/${name}.js`),
      `module.exports = require(${JSON.stringify(path.join(packageRoot, 'dist/agents', kit))});`,
    );
  }

  let isOpen = true;
  const groups = new Set<number>();
  let watchdog: ChildProcessByStdio<Writable, null, null> | undefined;

  function tellWatchdog(): void {
    if (!isOpen) return;
    watchdog ??= startWatchdog();
    watchdog.stdin.write(`${[...groups].join(' ')}\n`);
  }

  function startWatchdog() {
    const child = spawn('/bin/sh', ['-c', WATCHDOG, 'convene-watchdog', folder], {
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      env: { PATH: process.env.PATH },
    });
    child.on('error', (err) => log.error({ err }, 'No watchdog: agents may outlive this worker'));
    child.on('exit', (_code, signal) => {
      watchdog = undefined;
      if (signal) tellWatchdog();
    });
    child.stdin.on('error', () => undefined); // It was killed, which `exit` deals with.
    child.unref();
    (child.stdin as Socket).unref();
    return child;
  }

  tellWatchdog();
  return {
    path: folder,
    nodeModules,
    guard(groupId) {
      groups.add(groupId);
      tellWatchdog();
      return () => {
        if (!groups.delete(groupId)) return;
        signalGroup(groupId, 'SIGKILL');
        tellWatchdog();
      };
    },
    close() {
      isOpen = false;
      rmSync(folder, { recursive: true, force: true });
      watchdog?.stdin.end();
    },
  };
}

/** Clears up after workers of this machine that died together with their watchdogs. */
function reapAbandoned(parent: string): void {
  for (const name of readdirSync(parent)) {
    const folder = path.join(parent, name);
    const [, machine, worker = ''] = /^(.*)\.([^.]+)\.[^.]+$/.exec(name) ?? [];
    if (machine !== hostname() || livingPid(worker)) continue;
    for (const orphan of processesOf(folder)) signalGroup(orphan, 'SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Goes by each process's environment, since a remembered pid may be another program's by now. */
function processesOf(folder: string): number[] {
  const pids = existsSync('/proc') ? readdirSync('/proc').map(Number).filter(Boolean) : [];
  const mark = `${FOLDER_VARIABLE}=${folder}\0`;
  return pids.filter((pid) => readProcessFile(pid, 'environ')?.includes(mark));
}
