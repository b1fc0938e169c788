import path from 'node:path';
import { BUILT_IN_POLICY_MODES } from '../../scenario/policies';
import type { WithScratchRuntime } from './scratch';
import { hasEnded, readSnapshot, sessionFolders, sessionsIn } from './session-folders';
import { addCheckpoint, hasCheckpoint } from './session-log';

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
    const policy = snapshot?.policy_definition;
    if (!policy || BUILT_IN_POLICY_MODES.has(policy.policy_id) || hasEnded(snapshot)) continue;
    if (hasCheckpoint(folder)) continue;
    const key = JSON.stringify(policy);
    foldersByPolicy.set(key, [...(foldersByPolicy.get(key) ?? []), folder]);
  }

  for (const [policy, folders] of foldersByPolicy) {
    // A snapshot can be behind its log. The one that a replay saves is not.
    await withScratch({ findFolders: () => folders, policy }, ({ dataDir }) => {
      for (const folder of folders) {
        const replayed = readSnapshot(path.join(sessionsIn(dataDir), path.basename(folder)));
        if (replayed) addCheckpoint(folder, replayed);
      }
    });
  }
}
