import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';

/** Makes a file that only its owner can read, unless it exists. */
export function ensurePrivateFile(file: string, content: () => string): void {
  if (existsSync(file)) return;
  mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
  const tempFile = writePrivateTempFile(file, content());
  try {
    // A hard link never overwrites, so concurrent processes all end up with the same file.
    linkSync(tempFile, file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    rmSync(tempFile);
  }
}

/** Writes a temporary file beside `file` that only its owner can read, and returns its path. */
export function writePrivateTempFile(file: string, content: string): string {
  const tempFile = `${file}.${process.pid}.tmp`;
  writeFileSync(tempFile, content, { mode: 0o600, flush: true });
  return tempFile;
}
