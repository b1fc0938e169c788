import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { BootstrapDocument } from './bootstrap';

interface BootstrapFile {
  path: string;
  /**
   * Every agent reads this file once it has started, whatever its language and however quiet it
   * is. Where the file system does not record reads, the agent gets the benefit of the doubt.
   */
  wasRead(): boolean;
  remove(): void;
}

export function writeBootstrapFile(folder: string, bootstrap: BootstrapDocument): BootstrapFile {
  const file = path.join(folder, `bootstrap-${randomUUID()}.json`);
  writeFileSync(file, JSON.stringify(bootstrap), { mode: 0o600 });
  utimesSync(file, 0, new Date());
  const isUnread = () => statSync(file, { throwIfNoEntry: false })?.atimeMs === 0;
  return {
    path: file,
    wasRead() {
      if (!isUnread()) return true;
      readFileSync(file);
      const recordsReads = !isUnread();
      return !recordsReads;
    },
    remove: () => rmSync(file, { force: true }),
  };
}
