import { statSync, type Stats } from 'node:fs';

/** File times advance in ticks, so a second edit soon after the first can leave them unchanged. */
const SETTLING_MS = 50;

/** A value that changes whenever the file or folder does. */
export function fileStamp(file: string): string {
  return stampOf(statsOf(file));
}

/** The file's stamp, or `undefined` if it changed too recently for its times to be trusted. */
export function settledStamp(file: string): string | undefined {
  const stats = statsOf(file);
  return stats && Math.abs(Date.now() - stats.ctimeMs) < SETTLING_MS ? undefined : stampOf(stats);
}

function stampOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : 'none';
}

function statsOf(file: string): Stats | undefined {
  try {
    return statSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
