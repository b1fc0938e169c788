import { statSync } from 'node:fs';

/** Declares that a result depends on a file or a folder's entries. Call it before reading. */
export type Watch = (file: string) => void;

interface Entry<Value> {
  value: Value;
  stamps: Map<string, string | undefined>;
  checkedAt: number;
}

/** File times advance in ticks, so a second edit soon after the first can leave them unchanged. */
const SETTLING_MS = 50;

/**
 * Remembers what `load` gives for each path until something that it watched changes. For `ttlMs`
 * after a check the disk is not looked at.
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
    if (entry && [...entry.stamps].every(([file, stamp]) => stamp && stamp === stampOf(file))) {
      entry.checkedAt = now;
      return entry.value;
    }
    const stamps: Entry<Value>['stamps'] = new Map();
    const watch: Watch = (file) => {
      if (!stamps.has(file)) stamps.set(file, stampOf(file));
    };
    const value = load(watch, path, ...args);
    entries.set(key, { value, stamps, checkedAt: now });
    return value;
  };
}

/** `undefined` for a file that changed too recently for its times to be trusted. */
function stampOf(file: string): string | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats) return 'missing';
    if (Math.abs(Date.now() - stats.ctimeMs) < SETTLING_MS) return undefined;
    return `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
  } catch {
    return 'unreadable';
  }
}
