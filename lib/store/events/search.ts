import type { SelectQueryBuilder } from 'kysely';
import type { RunEvent } from '../../run/event';
import { matchingRuns } from '../runs/filter';
import { countQueryRows, isIn, unindexed } from '../sql';
import type { Store } from '../store';
import type { Tables } from '../tables';
import { positionsBetween, type PositionRange } from './write';

export interface EventSearch {
  runId?: string;
  /** Matches a run's source ref exactly, or a substring of its scenario ref. */
  scenarioRef?: string;
  /** Matches events of any of these types. */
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

interface EventSearchResult {
  events: RunEvent[];
  /** The cursor of the last event in `events`. */
  cursor?: number;
  /** The number of matching events, ignoring the cursors. */
  total: number;
  /** True if counting stopped at `MAX_COUNTED`, so there may be more than `total`. */
  totalIsCapped: boolean;
}

/** Counting millions of rows for every page would cost far more than reading the page. */
const MAX_COUNTED = 10_000;
/** Below this many runs, sorting their events is faster than scanning all events in order. */
const MANY_RUNS = 1000;
const NO_LIMIT = Number.MAX_SAFE_INTEGER;
/** The largest value of the `seq` column. */
const MAX_SEQ = 2 ** 31 - 1;

type EventsQuery = SelectQueryBuilder<Tables, 'events', object>;

/** Returns events in stored order, so that a cursor never skips an event. */
export async function searchEvents(store: Store, search: EventSearch): Promise<EventSearchResult> {
  const { db } = store;
  const { runId, afterSeq, beforeSeq, order, limit } = search;
  const { matching, window } = await buildFilter(store, search);
  const key = runId ? 'seq' : 'position';
  // Only one lower and one upper bound: given two, SQLite seeks to either and scans to the other.
  const between = (after: number, before = Infinity): EventsQuery =>
    matching
      .where(key, '>', Math.min(Math.max(after, window.after), window.before))
      .where(key, '<', Math.min(before, window.before));

  const page = between(afterSeq, beforeSeq).select('position').orderBy(key, order).limit(limit);
  const rows = await db
    .selectFrom('events')
    .select([key, 'body'])
    .where('position', 'in', page)
    .orderBy(key, order)
    .execute();

  const cap = runId ? NO_LIMIT : MAX_COUNTED;
  const counted = between(0).select('position').limit(cap);
  const total = await countQueryRows(db.selectFrom(counted.as('counted')));
  const events = rows.map(({ body }) => JSON.parse(body) as RunEvent);
  return { events, cursor: rows.at(-1)?.[key], total, totalIsCapped: total === cap };
}

async function buildFilter(
  store: Store,
  { runId, scenarioRef, type, afterTs = 0, beforeTs = NO_LIMIT }: EventSearch,
): Promise<{ matching: EventsQuery; window: PositionRange }> {
  const { db } = store;
  let matching: EventsQuery = db.selectFrom('events');
  let [from, to] = [afterTs, beforeTs];
  if (from > 0 || to < NO_LIMIT) matching = matching.where('ts', '>=', from).where('ts', '<', to);
  if (runId) matching = matching.where('run_id', '=', runId);

  let filtersByRunId = runId !== undefined;
  if (scenarioRef) {
    const matchesScenario = matchingRuns(store, { scenarioRef, includeArchived: true });
    const runs = db
      .selectFrom('runs')
      .$if(runId !== undefined, (query) => query.where('id', '=', runId!))
      .where((eb) => eb.or([eb('source_ref', '=', scenarioRef), matchesScenario(eb)]));
    const candidateRuns = await runs.select('id').limit(MANY_RUNS).execute();
    filtersByRunId = candidateRuns.length < MANY_RUNS;
    if (filtersByRunId) {
      const ids = candidateRuns.map(({ id }) => id);
      matching = matching.where(isIn('run_id', ids));
    } else {
      const { first, last } = await runs
        .select(({ fn }) => [fn.min('created_at').as('first'), fn.max('updated_at').as('last')])
        .executeTakeFirstOrThrow();
      [from, to] = [Math.max(from, first), Math.min(to, last + 1)];
      const matchingRun = runs.select('id').where('id', '=', unindexed('events.run_id'));
      matching = matching.where((eb) => eb.exists(matchingRun));
    }
  }
  if (type?.length)
    matching = matching.where(filtersByRunId ? unindexed('type') : 'type', 'in', type);

  const window = filtersByRunId
    ? { after: 0, before: runId ? MAX_SEQ : NO_LIMIT }
    : await positionsBetween(db, from, to);
  return { matching, window };
}
