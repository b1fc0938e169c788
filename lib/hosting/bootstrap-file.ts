import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { BootstrapDocument } from './bootstrap';

interface BootstrapFile {
  path: string;
  /**
   * When the agent read the file, or undefined if it has not yet. Every agent reads the file once
   * started, so this detects startup in any language. If the file system does not record access
   * times, returns the time of writing.
   */
  readAt(): number | undefined;
  remove(): void;
}

export function writeBootstrapFile(folder: string, bootstrap: BootstrapDocument): BootstrapFile {
  const file = path.join(folder, `bootstrap-${randomUUID()}.json`);
  writeFileSync(file, JSON.stringify(bootstrap), { mode: 0o600 });
  const writtenAt = Date.now();
  const accessedAt = () => statSync(file, { throwIfNoEntry: false })?.atimeMs ?? writtenAt;
  const markUnread = () => utimesSync(file, 0, new Date());
  markUnread();
  readFileSync(file);
  const recordsReads = accessedAt() !== 0;
  markUnread();
  return {
    path: file,
    readAt: () => (recordsReads ? accessedAt() || undefined : writtenAt),
    remove: () => rmSync(file, { force: true }),
  };
}
