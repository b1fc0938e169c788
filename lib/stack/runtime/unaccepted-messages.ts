import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { LOG_FILE, readSnapshot } from './session-folders';

/**
 * Removes the log entries of messages that the runtime never accepted. No runtime may be using the
 * folder.
 *
 * If a sender dies during its call, the runtime can write the entry and stop before it updates its
 * memory. After a restart that entry would appear in the history, beside the resent message, and
 * shift the positions that readers resume from.
 */
export function dropUnacceptedMessages(folder: string): void {
  const file = path.join(folder, LOG_FILE);
  if (!existsSync(file)) return;
  const lines = readFileSync(file, 'utf8').split('\n');
  const ids = lines.map(messageIdOf);
  const lastLineOf = new Map(ids.map((id, line) => [id, line]));
  // The snapshot may be behind the log, so it says nothing about the entries after its last one.
  const accepted = new Set(readSnapshot(folder)?.seen_message_ids);
  const lastAccepted = ids.findLastIndex((id) => id !== undefined && accepted.has(id));

  const kept = lines.filter((_, line) => {
    const id = ids[line];
    if (id === undefined) return true;
    return lastLineOf.get(id) === line && (accepted.has(id) || line > lastAccepted);
  });
  if (kept.length === lines.length) return;
  writeFileSync(`${file}.tmp`, kept.join('\n'), { flush: true });
  renameSync(`${file}.tmp`, file);
}

/** Undefined for the runtime's own entries, and for a partial line. */
function messageIdOf(line: string): string | undefined {
  try {
    const entry = JSON.parse(line) as { entry_kind?: string; message_id?: string };
    return entry.entry_kind === 'Incoming' ? entry.message_id : undefined;
  } catch {
    return undefined;
  }
}
