import { existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { SessionArchive } from '../../session/archived';
import type { WithScratchRuntime } from './scratch';
import { hasEnded, LOG, readSnapshot, sessionFolders, sessionsIn } from './session-folders';

interface KeptArchive extends SessionArchive {
  /** Moves the sessions that ended before `time` out of the runtime's folder. */
  takeEndedBefore(time: number): Promise<void>;
}

/**
 * The runtime replays every session in its folder at each start, and serves history only from
 * memory. Moving ended ones aside keeps both its start and its memory level.
 */
export function openArchive(runtimeDir: string, withScratch: WithScratchRuntime): KeptArchive {
  const archiveDir = `${runtimeDir}-archive`;
  mkdirSync(archiveDir, { recursive: true });
  const archived = (id: string): string => path.join(archiveDir, id.slice(0, 2), id);
  /** When each session that was open at the last look had last changed. Saves reading it again. */
  let openAsOf = new Map<string, number>();

  function folderOf(id: string): string | undefined {
    const places = [archived(id), path.join(sessionsIn(runtimeDir), id)];
    return /^[\w-]+$/.test(id) ? places.find((folder) => existsSync(folder)) : undefined;
  }

  function moveAside(folder: string): void {
    const target = archived(path.basename(folder));
    mkdirSync(path.dirname(target), { recursive: true });
    // The runtime lets an agent open a second session under an id that it has forgotten.
    renameSync(folder, existsSync(target) ? `${target}.${Date.now()}` : target);
  }

  return {
    has(id) {
      const folder = folderOf(id);
      return folder !== undefined && hasEnded(readSnapshot(folder));
    },
    hasMoved: (id) => folderOf(id) === archived(id),
    recall: (ids, use) =>
      withScratch({ findFolders: () => ids.flatMap((id) => folderOf(id) ?? []) }, ({ address }) =>
        use(address),
      ),
    async dropEndedBefore(time, stopping) {
      for (const shelf of await readdir(archiveDir, { withFileTypes: true })) {
        if (stopping.aborted || !shelf.isDirectory()) continue;
        for (const name of await readdir(path.join(archiveDir, shelf.name))) {
          const folder = path.join(archiveDir, shelf.name, name);
          const log = await stat(path.join(folder, LOG)).catch(() => undefined);
          if (!log || log.mtimeMs < time) await rm(folder, { recursive: true });
        }
      }
    },
    async takeEndedBefore(time) {
      const stillOpen = new Map<string, number>();
      for (const folder of sessionFolders(runtimeDir)) {
        const changedAt = statSync(path.join(folder, LOG), { throwIfNoEntry: false })?.mtimeMs;
        if (changedAt === undefined || changedAt >= time) continue;
        const isKnown = openAsOf.get(folder) === changedAt;
        if (!isKnown && hasEnded(readSnapshot(folder))) moveAside(folder);
        else stillOpen.set(folder, changedAt);
        if (!isKnown) await nextTurn();
      }
      openAsOf = stillOpen;
    },
  };
}
