import { readdirSync, statSync } from 'node:fs';
import path from 'node:path';

/** Files that systems and editors leave behind: hidden files, backups, lock files. */
const IGNORED_NAMES = /^[.#~]|~$|^__MACOSX$/;

const byName = new Intl.Collator('en', { numeric: true }).compare;

function entriesIn(folder: string, kind: 'isFile' | 'isDirectory'): string[] {
  const follow = (name: string) => ifAccessible(() => statSync(path.join(folder, name)));
  return (ifAccessible(() => readdirSync(folder, { withFileTypes: true })) ?? [])
    .filter(({ name }) => !IGNORED_NAMES.test(name))
    .filter((entry) => (entry.isSymbolicLink() ? follow(entry.name) : entry)?.[kind]())
    .map(({ name }) => name)
    .sort(byName);
}

/** One dangling link or unreadable folder must not hide the rest of the catalog. */
function ifAccessible<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES'].includes(code)) return undefined;
    throw error;
  }
}

/** The names of a folder's subfolders, with 1.10.0 after 1.9.0. A missing folder has none. */
export function subfoldersOf(folder: string): string[] {
  return entriesIn(folder, 'isDirectory');
}

/** The paths of the files in `folder` whose names match. */
export function filesIn(folder: string, pattern: RegExp): string[] {
  return entriesIn(folder, 'isFile')
    .filter((name) => pattern.test(name))
    .map((name) => path.join(folder, name));
}

/** The paths of all files in `folder` and in its subfolders. */
export function filesBelow(folder: string): string[] {
  const nested = subfoldersOf(folder).flatMap((name) => filesBelow(path.join(folder, name)));
  return [...filesIn(folder, /./), ...nested];
}

export function isInside(folder: string, file: string): boolean {
  const relative = path.relative(folder, file);
  return relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative);
}
