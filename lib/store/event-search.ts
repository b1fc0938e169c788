import { sql, type SelectQueryBuilder } from 'kysely';
import type { RunEvent } from '../run/event';
import { matchingRuns } from './run-list';
import type { Store } from './store';
import type { Tables } from './tables';

export interface EventSearch {
  runId?: string;
  /** A run's whole source ref, or a part of its scenario ref. */
  scenarioRef?: string;
  /** Any of them. */
  type?: string[];
  /** Inclusive, in milliseconds since 1970. */
  afterTs?: number;
  /** Exclusive. */
  beforeTs?: number;
  /** Exclusive cursors: a `seq` with `runId`, and otherwise a position among all runs' events. */
  afterSeq: number;
  beforeSeq?: number;
  order: 'asc' | 'desc';
  limit: number;
}

export interface FoundEvents {
  events: RunEvent[];
  /** Of the last event in `events`. */
  cursor?: number;
  /** How many match, whatever the cursors. */
  total: number;
  /** Counting stopped at `total`. */
  totalIsCapped: boolean;
}

/** Counting millions of rows for every page would cost far more than reading the page. */
const MAX_COUNTED = 10_000;
/** Up to this many runs, sorting their events is quicker than sifting everyone's in order. */
const FEW_RUNS = 2000;

type Events = SelectQueryBuilder<Tables, 'events', object>;

/** Events in the order in which they were stored, so that a cursor passes over none. */
export async function searchEvents(store: Store, search: EventSearch): Promise<FoundEvents> {
  const { db } = store;
  const { runId, afterSeq, beforeSeq, order, limit } = search;
  const { matching, window } = await narrow(store, search);
  const key = runId ? 'seq' : 'position';
  // One bound a side: given two, SQLite seeks by either and scans up to the other.
  const between = (after: number, before = Infinity): Events =>
    matching
      .where(key, '>', Math.max(after, window.after))
      .where(key, '<', Math.min(before, window.before));

  const page = between(afterSeq, beforeSeq).select('position').orderBy(key, order).limit(limit);
  const rows = await db
    .selectFrom('events')
    .select([key, 'body'])
    .where('position', 'in', page)
    .orderBy(key, order)
    .execute();

  const cap = runId ? Number.MAX_SAFE_INTEGER : MAX_COUNTED;
  const counted = between(0).select('position').limit(cap);
  const { total } = await db
    .selectFrom(counted.as('counted'))
    .select((eb) => eb.fn.countAll<number>().as('total'))
    .executeTakeFirstOrThrow();
  const events = rows.map(({ body }) => JSON.parse(body) as RunEvent);
  return { events, cursor: rows.at(-1)?.[key], total, totalIsCapped: total === cap };
}

/** Exclusive bounds, outside of which nothing matches. */
interface Window {
  after: number;
  before: number;
}

const EVERYWHERE: Window = { after: 0, before: Number.MAX_SAFE_INTEGER };

/** An expression keeps both databases from choosing the column's index over a better one. */
const unindexed = <Value>(column: 'ts' | 'position') => sql<Value>`${sql.ref(column)} + 0`;

async function narrow(
  store: Store,
  { runId, scenarioRef, type, afterTs, beforeTs }: EventSearch,
): Promise<{ matching: Events; window: Window }> {
  let matching: Events = store.db.selectFrom('events');
  if (runId) matching = matching.where('run_id', '=', runId);
  if (afterTs !== undefined) matching = matching.where(unindexed<number>('ts'), '>=', afterTs);
  if (beforeTs !== undefined) matching = matching.where(unindexed<number>('ts'), '<', beforeTs);

  let isByRun = runId !== undefined;
  let period = { from: afterTs ?? 0, to: beforeTs ?? Number.MAX_SAFE_INTEGER };
  if (scenarioRef) {
    const hasPart = matchingRuns(store, { scenarioRef, includeArchived: true });
    const runs = store.db
      .selectFrom('runs')
      .where((eb) => eb.or([eb('source_ref', '=', scenarioRef), hasPart(eb)]));
    const { count, first, last } = await runs
      .select(({ fn }) => [
        fn.countAll<number>().as('count'),
        fn.min('created_at').as('first'),
        fn.max('updated_at').as('last'),
      ])
      .executeTakeFirstOrThrow();
    isByRun ||= count <= FEW_RUNS;
    period = { from: Math.max(period.from, first), to: Math.min(period.to, last + 1) };
    const owner = isByRun ? sql.ref<string>('run_id') : sql<string>`run_id || ''`;
    matching = matching.where(owner, 'in', runs.select('id'));
  }
  if (type?.length) {
    matching = matching.where(isByRun ? sql<string>`type || ''` : sql.ref('type'), 'in', type);
  }

  const hasPeriod = period.from > 0 || period.to < Number.MAX_SAFE_INTEGER;
  return { matching, window: hasPeriod && !isByRun ? await windowOf(store, period) : EVERYWHERE };
}

/** Events are stored nearly in the order of their times, so a period lies close together. */
async function windowOf({ db }: Store, period: { from: number; to: number }): Promise<Window> {
  const { first, last } = await db
    .selectFrom('events')
    .select(({ fn }) => [
      fn.min(unindexed<number | null>('position')).as('first'),
      fn.max(unindexed<number | null>('position')).as('last'),
    ])
    .where('ts', '>=', period.from)
    .where('ts', '<', period.to)
    .executeTakeFirstOrThrow();
  return { after: (first ?? 1) - 1, before: (last ?? 0) + 1 };
}
