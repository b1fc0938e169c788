// The runtime's private file layout, as of `RUNTIME_VERSION`: a folder for each session, with a log
// and a snapshot.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';

export const LOG_FILE = 'log.jsonl';
const SNAPSHOT = 'session.json';

/**
 * The runtime saves the snapshot after each log entry, so a crash can leave it one entry behind.
 */
export interface StoredSnapshot {
  state: string;
  seen_message_ids?: string[];
  policy_definition?: { policy_id: string } | null;
}

export const sessionsDir = (dataDir: string): string => path.join(dataDir, 'sessions');

export function sessionFolders(dataDir: string): string[] {
  const parent = sessionsDir(dataDir);
  const entries = existsSync(parent) ? readdirSync(parent, { withFileTypes: true }) : [];
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => path.join(parent, name));
}

export function readSnapshot(folder: string): StoredSnapshot | undefined {
  try {
    return JSON.parse(readFileSync(path.join(folder, SNAPSHOT), 'utf8')) as StoredSnapshot;
  } catch {
    return undefined;
  }
}

export function hasEnded(snapshot: StoredSnapshot | undefined): boolean {
  return ['Resolved', 'Expired', 'Cancelled'].includes(snapshot?.state ?? '');
}
