// Counts of finished runs by facet and status. A run list reads its `total` from these.
import type { RunStatus } from '../../run/status';
import type { RunFilter } from '../runs/filter';
import { isIn } from '../sql';
import type { Store } from '../store';
import type { RunsTable } from '../tables';
import type { WriteTransaction } from '../transactions';
import {
  ALL_TIME_MS,
  floorTo,
  GRAIN_MS,
  inBucketRange,
  splitIntoBuckets,
  type Period,
} from './buckets';
import { incrementRows, type Sign } from './sums';

const GRAINS = [ALL_TIME_MS, ...Object.values(GRAIN_MS)];

/**
 * Each run is also counted under one of these catch-all facets, so that an unfiltered list is fast
 * however many facets exist.
 */
const [LISTED, ARCHIVED] = ['listed', 'archived'];

export function catchAllFacets({ includeArchived }: RunFilter): string[] {
  return includeArchived ? [LISTED, ARCHIVED] : [LISTED];
}

export function addToCounts(
  tx: WriteTransaction,
  endedRuns: RunsTable[],
  sign: Sign,
): Promise<void> {
  const rows = endedRuns.flatMap(({ kind, status, created_at, archived_at }) =>
    [kind, archived_at === null ? LISTED : ARCHIVED].flatMap((kind) =>
      GRAINS.map((grain) => ({
        kind,
        grain,
        bucket: floorTo(grain, created_at),
        status,
        runs: sign,
      })),
    ),
  );
  return incrementRows(tx, 'run_counts', ['kind', 'grain', 'bucket', 'status'], rows);
}

/** Counts the finished runs created in the period's whole minutes. The caller counts `edges`. */
export async function countFinished(
  { db }: Store,
  facets: string[],
  statuses: RunStatus[],
  period: Period,
): Promise<{ runs: number; edges: Period[] }> {
  const { spans, edges } = splitIntoBuckets(period, GRAINS);
  let runs = 0;
  for (const range of spans) {
    const { sum } = await db
      .selectFrom('run_counts')
      .select(({ fn }) => fn.sum<number | null>('runs').as('sum'))
      .where(isIn('kind', facets))
      .where(inBucketRange(range))
      .where(isIn('status', statuses))
      .executeTakeFirstOrThrow();
    runs += sum ?? 0;
  }
  return { runs, edges };
}
