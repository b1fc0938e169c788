import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { BUILT_IN_POLICY_MODES } from '../../scenario/policies';
import type { WithScratchRuntime } from './scratch';
import {
  hasEnded,
  LOG_FILE,
  readSnapshot,
  sessionFolders,
  sessionsDir,
  type StoredSnapshot,
} from './session-folders';
import { dropUnacceptedMessages } from './unaccepted-messages';

/**
 * Prepares the sessions' logs for the runtime's start. Call it while the runtime is down.
 *
 * It repairs writes that a crash interrupted, and adds a checkpoint to each session that has a
 * registered policy. A starting runtime has no registered policies, and only a checkpoint holds a
 * session's policy. Without one, the runtime would accept any Commitment in that session.
 */
export async function repairSessionLogs(
  runtimeDir: string,
  withScratch: WithScratchRuntime,
): Promise<void> {
  const foldersByPolicy = new Map<string, string[]>();
  for (const folder of sessionFolders(runtimeDir)) {
    dropUnacceptedMessages(folder);
    const snapshot = readSnapshot(folder);
    if (hasEnded(snapshot)) continue;
    const log = readLog(folder);
    // The SessionStart was never acknowledged and the policy never saved. The sender will retry.
    if (!snapshot && !log.trim().includes('\n')) rmSync(folder, { recursive: true });
    // The runtime skips a partial line, and would also skip the next entry appended to that line.
    else if (!log.endsWith('\n')) appendToLog(folder, '\n');

    const policy = snapshot?.policy_definition;
    if (!policy || BUILT_IN_POLICY_MODES.has(policy.policy_id) || hasCheckpoint(log)) continue;
    const key = JSON.stringify(policy);
    foldersByPolicy.set(key, [...(foldersByPolicy.get(key) ?? []), folder]);
  }

  for (const [policy, folders] of foldersByPolicy) {
    // A stored snapshot can be behind its log, so a scratch runtime replays the log for a new one.
    await withScratch({ findFolders: () => folders, policy }, ({ dataDir }) => {
      for (const folder of folders) {
        const replayed = readSnapshot(path.join(sessionsDir(dataDir), path.basename(folder)));
        if (replayed) addCheckpoint(folder, replayed);
      }
    });
  }
}

function readLog(folder: string): string {
  const file = path.join(folder, LOG_FILE);
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}

function appendToLog(folder: string, text: string): void {
  appendFileSync(path.join(folder, LOG_FILE), text, { flush: true });
}

function hasCheckpoint(log: string): boolean {
  return log
    .split('\n')
    .some((line) => line.includes('"entry_kind":"Checkpoint"') && line.endsWith('}'));
}

/** The runtime replays from the last checkpoint, so `snapshot` must reflect every entry so far. */
function addCheckpoint(folder: string, snapshot: StoredSnapshot): void {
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
