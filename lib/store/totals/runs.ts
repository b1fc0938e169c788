// Finished runs are summed by minute, hour and day as they end, so that reading a window of time
// costs as much as its number of buckets, however many runs are in them.
import type { Kysely } from 'kysely';
import { ACTIVE_STATUSES, TERMINAL_STATUSES, type RunStatus } from '../../run/status';
import { containsAnyCase, matchingRuns, type RunFilter } from '../runs/list';
import type { Store } from '../store';
import type { RunsTable, RunTotalsTable, Tables } from '../tables';
import {
  addPacked,
  addRun,
  count,
  emptyTally,
  pack,
  TALLIED_COLUMNS,
  type PackedTally,
  type Tally,
} from './tally';

export const GRAIN_MS = { day: 86_400_000, hour: 3_600_000, minute: 60_000 };
const GRAINS = Object.values(GRAIN_MS);

export type TotalsFilter = Pick<RunFilter, 'scenarioRef' | 'environment'>;

/** In milliseconds since 1970. `to` is exclusive. */
export interface Period {
  from: number;
  to: number;
}

export interface Totals {
  /** By the start of the bucket in which the runs were created. */
  buckets: Map<number, Tally>;
  runsBySource: Map<string, number>;
}

const floorTo = (grain: number, time: number): number => Math.floor(time / grain) * grain;
const ceilTo = (grain: number, time: number): number => Math.ceil(time / grain) * grain;

/** Within PostgreSQL's limit on a key's size, and as both databases will give it back. */
const asKey = (label: string | null): string =>
  label?.slice(0, 200).replace(/[\0\p{Surrogate}]/gu, '\uFFFD') ?? '';

const KEY_COLUMNS = ['grain', 'bucket', 'scenario_ref', 'source_ref', 'environment'] as const;
type Key = Omit<RunTotalsTable, 'tally'>;
const nameOf = (key: Key): string => JSON.stringify(KEY_COLUMNS.map((column) => key[column]));

/** Both databases limit how many parameters one statement may have. */
const KEYS_PER_STATEMENT = 500;

/** Counts runs that have ended, or with a `sign` of -1 takes them out. `tx` must have the turn. */
export async function addToRunTotals(
  tx: Kysely<Tables>,
  runs: RunsTable[],
  sign: 1 | -1,
): Promise<void> {
  const groups = new Map<string, { key: Key; runs: RunsTable[] }>();
  for (const run of runs) {
    for (const key of keysOf(run)) {
      const group = groups.get(nameOf(key)) ?? { key, runs: [] };
      groups.set(nameOf(key), group);
      group.runs.push(run);
    }
  }

  const waiting = [...groups.values()];
  while (waiting.length > 0) {
    const batch = waiting.splice(0, KEYS_PER_STATEMENT);
    const valuesOf = <Column extends keyof Key>(column: Column): Key[Column][] => [
      ...new Set(batch.map(({ key }) => key[column])),
    ];
    const stored = await tx
      .selectFrom('run_totals')
      .selectAll()
      .where('grain', 'in', valuesOf('grain'))
      .where('bucket', 'in', valuesOf('bucket'))
      .where('scenario_ref', 'in', valuesOf('scenario_ref'))
      .where('source_ref', 'in', valuesOf('source_ref'))
      .execute();
    const before = new Map(stored.map((row) => [nameOf(row), row.tally]));
    const rows = batch.map(({ key, runs }) => {
      const tally = emptyTally();
      const packed = before.get(nameOf(key));
      if (packed) addPacked(tally, JSON.parse(packed) as PackedTally);
      for (const run of runs) addRun(tally, run, sign);
      return { ...key, tally: JSON.stringify(pack(tally)) };
    });
    await tx
      .insertInto('run_totals')
      .values(rows)
      .onConflict((conflict) =>
        conflict.columns(KEY_COLUMNS).doUpdateSet((eb) => ({ tally: eb.ref('excluded.tally') })),
      )
      .execute();
  }
}

function keysOf(run: RunsTable): Key[] {
  return GRAINS.map((grain) => ({
    grain,
    bucket: floorTo(grain, run.created_at),
    scenario_ref: asKey(run.scenario_ref),
    source_ref: asKey(run.source_ref),
    environment: asKey(run.environment),
  }));
}

/** The runs created in a period, archived ones too, in buckets of one of {@link GRAIN_MS}. */
export async function readTotals(
  store: Store,
  { scenarioRef, environment }: TotalsFilter,
  period: Period,
  bucketMs: number,
): Promise<Totals> {
  const buckets = new Map<number, Tally>();
  const runsBySource = new Map<string, number>();
  function tallyAt(time: number): Tally {
    const start = floorTo(bucketMs, time);
    if (!buckets.has(start)) buckets.set(start, emptyTally());
    return buckets.get(start)!;
  }

  async function addRuns(status: readonly RunStatus[], { from, to }: Period): Promise<void> {
    const within = { createdAfter: from - 1, createdBefore: to, includeArchived: true };
    const runs = await store.db
      .selectFrom('runs')
      .select(['created_at', 'source_ref', ...TALLIED_COLUMNS])
      .where(matchingRuns(store, { status, scenarioRef, environment, ...within }))
      .execute();
    for (const run of runs) {
      addRun(tallyAt(run.created_at), run);
      count(runsBySource, asKey(run.source_ref), 1);
    }
  }

  /** Takes the whole buckets of the coarsest grain, and leaves the two ends to the finer ones. */
  async function addFinished({ from, to }: Period, [grain, ...finer]: number[]): Promise<void> {
    if (from >= to) return;
    if (!grain) return addRuns(TERMINAL_STATUSES, { from, to });
    const [first, end] = [ceilTo(grain, from), floorTo(grain, to)];
    if (first >= end) return addFinished({ from, to }, finer);

    let query = store.db
      .selectFrom('run_totals')
      .select(['bucket', 'source_ref', 'tally'])
      .where('grain', '=', grain)
      .where('bucket', '>=', first)
      .where('bucket', '<', end);
    if (environment) query = query.where('environment', '=', asKey(environment));
    if (scenarioRef) query = query.where(containsAnyCase(store, 'scenario_ref', scenarioRef));
    for (const { bucket, source_ref, tally } of await query.execute()) {
      count(runsBySource, source_ref, addPacked(tallyAt(bucket), JSON.parse(tally) as PackedTally));
    }
    await addFinished({ from, to: first }, finer);
    await addFinished({ from: end, to }, finer);
  }

  const grains = GRAINS.filter((grain) => grain <= bucketMs);
  await addFinished(period, grains);
  await addRuns(ACTIVE_STATUSES, period);
  runsBySource.delete('');
  return { buckets, runsBySource };
}

/** How many runs have each status that is not final, however old they are. */
export async function countActiveRuns(
  store: Store,
  { scenarioRef, environment }: TotalsFilter = {},
): Promise<Map<RunStatus, number>> {
  const filter = { scenarioRef, environment, status: ACTIVE_STATUSES, includeArchived: true };
  const rows = await store.db
    .selectFrom('runs')
    .select((eb) => ['status', eb.fn.countAll<number>().as('runs')])
    .where(matchingRuns(store, filter))
    .groupBy('status')
    .execute();
  const runsOf = (status: RunStatus) => rows.find((row) => row.status === status)?.runs ?? 0;
  return new Map(ACTIVE_STATUSES.map((status) => [status, runsOf(status)]));
}
