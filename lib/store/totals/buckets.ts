// Runs are summed into minute, hour and day buckets as they end, so the cost of reading a period
// depends on the number of buckets, not of runs. A "grain" is a bucket's length in milliseconds.
import { sql } from 'kysely';
import type { RunFilter } from '../runs/filter';
import type { Condition } from '../sql';

export const GRAIN_MS = { day: 86_400_000, hour: 3_600_000, minute: 60_000 };

/** The largest time that a `Date` can hold. It is a whole number of days. */
export const ALL_TIME_MS = 8.64e15;

/** In milliseconds since 1970. `to` is exclusive. */
export interface Period {
  from: number;
  to: number;
}

/** Consecutive whole buckets. */
export type BucketRange = Period & { grain: number };

export const floorTo = (grain: number, time: number): number => Math.floor(time / grain) * grain;

/**
 * Splits a period into as few whole buckets as possible. The grains must be ordered from coarse to
 * fine. `edges` are the remainders at the period's two ends.
 */
export function splitIntoBuckets(
  { from, to }: Period,
  [grain, ...finer]: number[],
): { spans: BucketRange[]; edges: Period[] } {
  if (from >= to) return { spans: [], edges: [] };
  if (!grain) return { spans: [], edges: [{ from, to }] };
  const whole = { grain, from: Math.ceil(from / grain) * grain, to: floorTo(grain, to) };
  if (whole.from >= whole.to) return splitIntoBuckets({ from, to }, finer);
  const before = splitIntoBuckets({ from, to: whole.from }, finer);
  const after = splitIntoBuckets({ from: whole.to, to }, finer);
  return {
    spans: [...before.spans, whole, ...after.spans],
    edges: [...before.edges, ...after.edges],
  };
}

export function createdIn({ from, to }: Period): RunFilter {
  return { createdAfter: from - 1, createdBefore: to };
}

/** A `where` argument for a table of buckets. */
export function inBucketRange({ grain, from, to }: BucketRange): Condition {
  return sql`grain = ${grain} and bucket >= ${from} and bucket < ${to}`;
}
