import { readdirSync, type Dirent } from 'node:fs';
import path from 'node:path';
import { fileStamp } from '../util/file-stamp';

const SOURCE_FILE = /\.(py|[cm]?[jt]sx?)$/;
const IGNORED_ENTRY = /^(\.|node_modules$|__pycache__$|venv$|site-packages$)/;
/**
 * Limits the scan, since an entry file may be at the root of a large project. The scan is
 * breadth-first.
 */
const MAX_ENTRIES = 1000;

/** A value that changes when a source file in or below `folder` is added, edited or removed. */
export function sourceStamp(folder: string): string {
  const stamps: string[] = [];
  const queue = [folder];
  let seen = 0;
  for (const current of queue) {
    for (const entry of entriesOf(current)) {
      if (IGNORED_ENTRY.test(entry.name)) continue;
      if (++seen > MAX_ENTRIES) return stamps.join();
      const file = path.join(current, entry.name);
      if (entry.isDirectory()) queue.push(file);
      else if (SOURCE_FILE.test(entry.name)) stamps.push(fileStamp(file));
    }
  }
  return stamps.join();
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return []; // Unreadable, or removed since it was listed: the agent cannot load it either.
  }
}
