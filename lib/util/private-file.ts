import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';

/** Makes a file that only its owner can read, unless it exists. */
export function ensurePrivateFile(file: string, content: () => string): void {
  if (existsSync(file)) return;
  mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
  const draft = writePrivateDraft(file, content());
  try {
    // A link never overwrites, so processes that start together all end up with one file.
    linkSync(draft, file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    rmSync(draft);
  }
}

/** Writes what is to become `file` beside it, and gives the draft's path. */
export function writePrivateDraft(file: string, content: string): string {
  const draft = `${file}.${process.pid}.tmp`;
  writeFileSync(draft, content, { mode: 0o600, flush: true });
  return draft;
}
