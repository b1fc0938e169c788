import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import path from 'node:path';
import type { Logger } from '../config/log';
import { packageRoot } from '../config/paths';
import { createMarks, killAllMarked, marksPattern } from '../process/descendants';
import { startParentWatch } from '../process/parent-watch';
import { identityOf, livingPid, signalGroup } from '../process/process-identity';
import { readProcessFile } from './process-usage';

/**
 * Set to the host folder in each agent's environment, so that a later worker can find orphaned
 * agents.
 */
export const FOLDER_VARIABLE = 'CONVENE_HOST_FOLDER';

/** What agents may import from `macp-convene/`, and where in `dist/agents` that is. */
const KITS = { agent: 'sdk/node', guard: 'sdk/node-guard' };

/**
 * A private folder for bootstrap files. The folder and its tracked processes end with this process.
 */
export interface HostFolder {
  path: string;
  nodeModules: string;
  /** A mark for a new process, which its descendants inherit. Undefined outside Linux. */
  newMark(): string | undefined;
  /**
   * Tracks a process group. Call the result when the leader has exited, to kill the rest of the
   * group and every process with the leader's mark.
   */
  trackGroup(groupId: number, mark?: string): () => void;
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

  const groups = new Set<number>();
  const marks = createMarks(path.basename(folder));
  const parentWatch = startParentWatch({
    signal: 'KILL',
    folder,
    marks: marksPattern(path.basename(folder)),
    onError: (err) => log.error({ err }, 'No parent watch: agents may outlive this worker'),
  });
  return {
    path: folder,
    nodeModules,
    newMark: () => marks.next(),
    trackGroup(groupId, mark) {
      groups.add(groupId);
      parentWatch.setGroups(groups);
      return () => {
        if (!groups.delete(groupId)) return;
        signalGroup(groupId, 'SIGKILL');
        if (mark) marks.kill(mark);
        parentWatch.setGroups(groups);
      };
    },
    close() {
      rmSync(folder, { recursive: true, force: true });
      parentWatch.close();
    },
  };
}

/** Cleans up after this machine's workers that were killed together with their parent watch. */
function reapAbandoned(parent: string): void {
  for (const name of readdirSync(parent)) {
    const folder = path.join(parent, name);
    const [, machine, workerIdentity = ''] = /^(.*)\.([^.]+)\.[^.]+$/.exec(name) ?? [];
    if (machine !== hostname() || livingPid(workerIdentity)) continue;
    for (const orphan of processesOf(folder)) signalGroup(orphan, 'SIGKILL');
    killAllMarked(name);
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Matches on each process's environment, because a stored pid may since have been reused. */
function processesOf(folder: string): number[] {
  const pids = existsSync('/proc') ? readdirSync('/proc').map(Number).filter(Boolean) : [];
  const marker = `${FOLDER_VARIABLE}=${folder}\0`;
  return pids.filter((pid) => readProcessFile(pid, 'environ')?.includes(marker));
}
