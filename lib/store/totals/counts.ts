// Counts of finished runs by facet and status. A run list reads its `total` from these.
import type { RunStatus } from '../../run/status';
import type { RunFilter } from '../runs/filter';
import { isAmong } from '../sql';
import type { Store } from '../store';
import type { RunsTable } from '../tables';
import type { Turn } from '../transactions';
import { ALL_TIME_MS, cutUp, floorTo, GRAIN_MS, inSpan, type Period } from './buckets';
import { addUp, type Sign } from './sums';

const GRAINS = [ALL_TIME_MS, ...Object.values(GRAIN_MS)];

/**
 * Each run is also counted under one of these catch-all facets, so that an unfiltered list is fast
 * however many facets exist.
 */
const [LISTED, ARCHIVED] = ['listed', 'archived'];

export function everyKind({ includeArchived }: RunFilter): string[] {
  return includeArchived ? [LISTED, ARCHIVED] : [LISTED];
}

export function addToCounts(tx: Turn, endedRuns: RunsTable[], sign: Sign): Promise<void> {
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
  return addUp(tx, 'run_counts', ['kind', 'grain', 'bucket', 'status'], rows);
}

/** Counts the finished runs created in the period's whole minutes. The caller counts `edges`. */
export async function countFinished(
  { db }: Store,
  facets: string[],
  statuses: RunStatus[],
  period: Period,
): Promise<{ runs: number; edges: Period[] }> {
  const { spans, edges } = cutUp(period, GRAINS);
  let runs = 0;
  for (const range of spans) {
    const { sum } = await db
      .selectFrom('run_counts')
      .select(({ fn }) => fn.sum<number | null>('runs').as('sum'))
      .where(isAmong('kind', facets))
      .where(inSpan(range))
      .where(isAmong('status', statuses))
      .executeTakeFirstOrThrow();
    runs += sum ?? 0;
  }
  return { runs, edges };
}
