import { fileStamp, settledStamp } from './file-stamp';

/** Declares that a result depends on a file or a folder's entries. Call it before reading. */
export type Watch = (file: string) => void;

interface Entry<Value> {
  value: Value;
  stamps: Map<string, string | undefined>;
  checkedAt: number;
}

/**
 * Caches the result of `load` for each path, until a file that it watched changes. The files are
 * checked at most once in `ttlMs`.
 */
export function cacheByFiles<Args extends unknown[], Value>(
  ttlMs: number,
  load: (watch: Watch, path: string, ...args: Args) => Value,
): (path: string, ...args: Args) => Value {
  const entries = new Map<string, Entry<Value>>();
  return (path, ...args) => {
    const key = JSON.stringify([path, args]);
    const now = performance.now();
    const entry = entries.get(key);
    if (entry && now - entry.checkedAt < ttlMs) return entry.value;
    if (
      entry &&
      [...entry.stamps].every(([file, stamp]) => stamp && stamp === settledStamp(file))
    ) {
      entry.checkedAt = now;
      return entry.value;
    }
    const stamps: Entry<Value>['stamps'] = new Map();
    const watch: Watch = (file) => {
      if (!stamps.has(file)) stamps.set(file, settledStamp(file));
    };
    const value = load(watch, path, ...args);
    entries.set(key, { value, stamps, checkedAt: now });
    return value;
  };
}

/** Returns the identical value for a file until its stamp changes, even just after an edit. */
export function cacheByStamp<Value>(read: (file: string) => Value): (file: string) => Value {
  const cache = new Map<string, { stamp: string; value: Value }>();
  return (file) => {
    const stamp = fileStamp(file);
    let entry = cache.get(file);
    if (entry?.stamp !== stamp) cache.set(file, (entry = { stamp, value: read(file) }));
    return entry.value;
  };
}
