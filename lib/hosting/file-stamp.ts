import { statSync } from 'node:fs';

/** A value that changes whenever the file or folder does. Empty when there is none to look at. */
export function fileStamp(file: string): string {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats ? `${stats.ino}:${stats.size}:${stats.ctimeMs}` : '';
  } catch {
    return '';
  }
}

/** Remembers what `read` made of each file, until that file changes. */
export function cacheByStamp<T>(read: (file: string) => T): (file: string) => T {
  const cache = new Map<string, { stamp: string; value: T }>();
  return (file) => {
    const stamp = fileStamp(file);
    let entry = cache.get(file);
    if (entry?.stamp !== stamp) cache.set(file, (entry = { stamp, value: read(file) }));
    return entry.value;
  };
}
