import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';
import { BUILT_IN_POLICY_MODES } from '../../scenario/policies';
import type { WithScratchRuntime } from './scratch';
import {
  hasEnded,
  LOG,
  readSnapshot,
  sessionFolders,
  sessionsIn,
  SNAPSHOT,
} from './session-folders';

/**
 * A starting runtime knows no registered policy yet, so it would replay open sessions with none,
 * and then accept any Commitment in them. Only a checkpoint in a session's log carries its policy.
 * This gives each such session one. Call it while the runtime is down.
 */
export async function pinPolicies(
  runtimeDir: string,
  withScratch: WithScratchRuntime,
): Promise<void> {
  const foldersByPolicy = new Map<string, string[]>();
  for (const folder of sessionFolders(runtimeDir)) {
    const snapshot = readSnapshot(folder);
    if (isHalfOpened(folder)) rmSync(folder, { recursive: true });
    const policy = snapshot?.policy_definition;
    if (!policy || BUILT_IN_POLICY_MODES.has(policy.policy_id) || hasEnded(snapshot)) continue;
    if (logOf(folder).includes('"entry_kind":"Checkpoint"')) continue;
    const key = JSON.stringify(policy);
    foldersByPolicy.set(key, [...(foldersByPolicy.get(key) ?? []), folder]);
  }

  for (const [policy, folders] of foldersByPolicy) {
    // A snapshot can be behind its log. The one that a replay saves is not.
    await withScratch({ findFolders: () => folders, policy }, ({ dataDir }) => {
      for (const folder of folders) {
        addCheckpoint(folder, path.join(sessionsIn(dataDir), path.basename(folder)));
      }
    });
  }
}

function logOf(folder: string): string {
  const file = path.join(folder, LOG);
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}

/** Its SessionStart was never answered, and its policy was never saved. The sender will repeat it. */
function isHalfOpened(folder: string): boolean {
  return !existsSync(path.join(folder, SNAPSHOT)) && !logOf(folder).trim().includes('\n');
}

function addCheckpoint(folder: string, replayed: string): void {
  const checkpoint = {
    entry_kind: 'Checkpoint',
    message_type: 'Checkpoint',
    message_id: '',
    sender: '_runtime',
    session_id: path.basename(folder),
    received_at_ms: Date.now(),
    raw_payload: [...Buffer.from(JSON.stringify(readSnapshot(replayed)))],
  };
  // On a line of its own, even if the crash tore the last one.
  appendFileSync(path.join(folder, LOG), `\n${JSON.stringify(checkpoint)}\n`, { flush: true });
}
