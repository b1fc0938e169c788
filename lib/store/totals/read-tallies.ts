import { ACTIVE_STATUSES, TERMINAL_STATUSES, type RunStatus } from '../../run/status';
import { facetConditions, matchingRuns, type RunFilter } from '../runs/filter';
import type { Store } from '../store';
import {
  createdIn,
  floorTo,
  GRAIN_MS,
  inBucketRange,
  splitIntoBuckets,
  type Period,
} from './buckets';
import { ALL_RUNS_KEY } from './save-tallies';
import { toKeyText } from './sums';
import {
  addPacked,
  addRun,
  emptyTally,
  incrementCount,
  TALLIED_COLUMNS,
  type PackedTally,
  type Tally,
} from './tally';

const GRAINS = Object.values(GRAIN_MS);

export type TallyFilter = Pick<RunFilter, 'scenarioRef' | 'environment'>;

interface Tallies {
  /** Keyed by the start time of the bucket in which the runs were created. */
  buckets: Map<number, Tally>;
  runsBySource: Map<string, number>;
}

/** Tallies the runs created in a period, archived or not. `bucketMs` is one of {@link GRAIN_MS}. */
export async function readTallies(
  store: Store,
  { scenarioRef, environment }: TallyFilter,
  period: Period,
  bucketMs: number,
): Promise<Tallies> {
  const buckets = new Map<number, Tally>();
  const runsBySource = new Map<string, number>();
  function tallyAt(time: number): Tally {
    const start = floorTo(bucketMs, time);
    if (!buckets.has(start)) buckets.set(start, emptyTally());
    return buckets.get(start)!;
  }

  async function addFromRunsTable(
    status: readonly RunStatus[],
    createdPeriod: Period,
  ): Promise<void> {
    const filter = { status, scenarioRef, environment, includeArchived: true };
    const runs = await store.db
      .selectFrom('runs')
      .select(['created_at', 'source_ref', ...TALLIED_COLUMNS])
      .where(matchingRuns(store, { ...filter, ...createdIn(createdPeriod) }))
      .execute();
    for (const run of runs) {
      addRun(tallyAt(run.created_at), run, 1);
      incrementCount(runsBySource, toKeyText(run.source_ref), 1);
    }
  }

  const conditions = facetConditions(store, {
    scenarioRef,
    environment: toKeyText(environment ?? null),
  });
  const stored = store.db.selectFrom('run_totals').where((eb) => eb.and(conditions));
  const tallies = stored
    .select(['bucket', 'tally'])
    .$if(conditions.length === 0, (query) => query.where((eb) => eb.and(ALL_RUNS_KEY)));
  const sources = stored
    .select(({ fn }) => ['source_ref', fn.sum<number>('runs').as('runs')])
    .groupBy('source_ref');

  const usableGrains = GRAINS.filter((grain) => grain <= bucketMs);
  const { spans, edges } = splitIntoBuckets(period, usableGrains);
  for (const range of spans) {
    for (const { bucket, tally } of await tallies.where(inBucketRange(range)).execute()) {
      addPacked(tallyAt(bucket), JSON.parse(tally) as PackedTally);
    }
  }
  // Runs by source are not charted over time, so coarser buckets are enough.
  for (const range of splitIntoBuckets(period, GRAINS).spans) {
    for (const { source_ref, runs } of await sources.where(inBucketRange(range)).execute()) {
      incrementCount(runsBySource, source_ref, runs);
    }
  }
  for (const edge of edges) await addFromRunsTable(TERMINAL_STATUSES, edge);
  await addFromRunsTable(ACTIVE_STATUSES, period);
  runsBySource.delete('');
  return { buckets, runsBySource };
}
