import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import {
  hasEnded,
  LOG,
  readSnapshot,
  sessionFolders,
  type StoredSnapshot,
} from './session-folders';

function logOf(folder: string): string {
  const file = path.join(folder, LOG);
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}

function appendToLog(folder: string, text: string): void {
  appendFileSync(path.join(folder, LOG), text, { flush: true });
}

/** Clears up after writes that a crash cut short. Call it while the runtime is down. */
export function mendSessions(runtimeDir: string): void {
  for (const folder of sessionFolders(runtimeDir)) {
    const snapshot = readSnapshot(folder);
    if (hasEnded(snapshot)) continue;
    const log = logOf(folder);
    // Its SessionStart was never answered, and its policy never saved. The sender will repeat it.
    if (!snapshot && !log.trim().includes('\n')) rmSync(folder, { recursive: true });
    // The runtime skips a torn line, and would skip the next entry along with it.
    else if (!log.endsWith('\n')) appendToLog(folder, '\n');
  }
}

export function hasCheckpoint(folder: string): boolean {
  return logOf(folder)
    .split('\n')
    .some((line) => line.includes('"entry_kind":"Checkpoint"') && line.endsWith('}'));
}

/** The runtime replays a session from its last checkpoint, which must hold all entries so far. */
export function addCheckpoint(folder: string, snapshot: StoredSnapshot): void {
  const checkpoint = {
    entry_kind: 'Checkpoint',
    message_type: 'Checkpoint',
    message_id: '',
    sender: '_runtime',
    session_id: path.basename(folder),
    received_at_ms: Date.now(),
    raw_payload: [...Buffer.from(JSON.stringify(snapshot))],
  };
  appendToLog(folder, `${JSON.stringify(checkpoint)}\n`);
}
