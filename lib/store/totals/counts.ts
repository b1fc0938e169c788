// How many runs of each kind have ended in each way, which gives a list its `total`.
import type { RunStatus } from '../../run/status';
import type { RunFilter } from '../runs/filter';
import { isAmong } from '../sql';
import type { Store } from '../store';
import type { RunsTable } from '../tables';
import type { Turn } from '../transactions';
import { ALL_TIME_MS, cutUp, floorTo, GRAIN_MS, inSpan, type Period } from './buckets';
import { addUp, type Sign } from './sums';

const GRAINS = [ALL_TIME_MS, ...Object.values(GRAIN_MS)];

/** Each run also counts as one of these, so that a plain list is quick however many kinds exist. */
const [LISTED, ARCHIVED] = ['listed', 'archived'];

export function everyKind({ includeArchived }: RunFilter): string[] {
  return includeArchived ? [LISTED, ARCHIVED] : [LISTED];
}

export function addToCounts(tx: Turn, ended: RunsTable[], sign: Sign): Promise<void> {
  const rows = ended.flatMap(({ kind, status, created_at, archived_at }) =>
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

/** The runs created in a period's whole minutes. Those in its `edges` are the caller's to count. */
export async function countFinished(
  { db }: Store,
  kinds: string[],
  statuses: RunStatus[],
  period: Period,
): Promise<{ runs: number; edges: Period[] }> {
  const { spans, edges } = cutUp(period, GRAINS);
  let runs = 0;
  for (const span of spans) {
    const { sum } = await db
      .selectFrom('run_counts')
      .select(({ fn }) => fn.sum<number | null>('runs').as('sum'))
      .where(isAmong('kind', kinds))
      .where(inSpan(span))
      .where(isAmong('status', statuses))
      .executeTakeFirstOrThrow();
    runs += sum ?? 0;
  }
  return { runs, edges };
}
