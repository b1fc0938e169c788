import { existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { SessionArchive } from '../../session/archived';
import type { WithScratchRuntime } from './scratch';
import { hasEnded, LOG_FILE, readSnapshot, sessionFolders, sessionsDir } from './session-folders';

interface ManagedArchive extends SessionArchive {
  /** Moves the sessions that ended before `time` out of the runtime's folder. */
  archiveEndedBefore(time: number): Promise<void>;
}

/**
 * The runtime replays every session in its folder at each start, and serves history only from
 * memory. Moving ended sessions out keeps its start time and memory use from growing.
 */
export function openArchive(runtimeDir: string, withScratch: WithScratchRuntime): ManagedArchive {
  const archiveDir = `${runtimeDir}-archive`;
  mkdirSync(archiveDir, { recursive: true });
  const archivePath = (id: string): string => path.join(archiveDir, id.slice(0, 2), id);
  /**
   * The log's mtime for each session that was open at the last sweep. Avoids rereading unchanged
   * snapshots.
   */
  let openSessionMtimes = new Map<string, number>();

  function folderOf(id: string): string | undefined {
    const candidates = [archivePath(id), path.join(sessionsDir(runtimeDir), id)];
    return /^[\w-]+$/.test(id) ? candidates.find((folder) => existsSync(folder)) : undefined;
  }

  function moveToArchive(folder: string): void {
    const target = archivePath(path.basename(folder));
    mkdirSync(path.dirname(target), { recursive: true });
    // The runtime lets an agent open a second session with the id of an evicted one.
    renameSync(folder, existsSync(target) ? `${target}.${Date.now()}` : target);
  }

  return {
    has(id) {
      const folder = folderOf(id);
      return folder !== undefined && hasEnded(readSnapshot(folder));
    },
    hasMoved: (id) => folderOf(id) === archivePath(id),
    withSessions: (ids, use) =>
      withScratch({ findFolders: () => ids.flatMap((id) => folderOf(id) ?? []) }, ({ address }) =>
        use(address),
      ),
    async dropEndedBefore(time, stopping) {
      for (const prefixDir of await readdir(archiveDir, { withFileTypes: true })) {
        if (stopping.aborted || !prefixDir.isDirectory()) continue;
        for (const name of await readdir(path.join(archiveDir, prefixDir.name))) {
          const folder = path.join(archiveDir, prefixDir.name, name);
          const log = await stat(path.join(folder, LOG_FILE)).catch(() => undefined);
          if (!log || log.mtimeMs < time) await rm(folder, { recursive: true });
        }
      }
    },
    async archiveEndedBefore(time) {
      const stillOpen = new Map<string, number>();
      for (const folder of sessionFolders(runtimeDir)) {
        const changedAt = statSync(path.join(folder, LOG_FILE), { throwIfNoEntry: false })?.mtimeMs;
        if (changedAt === undefined || changedAt >= time) continue;
        const isKnown = openSessionMtimes.get(folder) === changedAt;
        if (!isKnown && hasEnded(readSnapshot(folder))) moveToArchive(folder);
        else stillOpen.set(folder, changedAt);
        if (!isKnown) await yieldToEventLoop();
      }
      openSessionMtimes = stillOpen;
    },
  };
}
