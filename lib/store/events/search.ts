import type { SelectQueryBuilder } from 'kysely';
import type { RunEvent } from '../../run/event';
import { matchingRuns } from '../runs/filter';
import { countOf, isAmong, unindexed } from '../sql';
import type { Store } from '../store';
import type { Tables } from '../tables';
import { positionsBetween, type Window } from './write';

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

interface FoundEvents {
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
/** With fewer runs, sorting their events is quicker than sifting everyone's in order. */
const MANY_RUNS = 1000;
const NO_LIMIT = Number.MAX_SAFE_INTEGER;
/** The most that its column holds. */
const MAX_SEQ = 2 ** 31 - 1;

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
  const total = await countOf(db.selectFrom(counted.as('counted')));
  const events = rows.map(({ body }) => JSON.parse(body) as RunEvent);
  return { events, cursor: rows.at(-1)?.[key], total, totalIsCapped: total === cap };
}

async function narrow(
  store: Store,
  { runId, scenarioRef, type, afterTs = 0, beforeTs = NO_LIMIT }: EventSearch,
): Promise<{ matching: Events; window: Window }> {
  const { db } = store;
  let matching: Events = db.selectFrom('events');
  let [from, to] = [afterTs, beforeTs];
  if (from > 0 || to < NO_LIMIT) matching = matching.where('ts', '>=', from).where('ts', '<', to);
  if (runId) matching = matching.where('run_id', '=', runId);

  let isByRun = runId !== undefined;
  if (scenarioRef) {
    const hasPart = matchingRuns(store, { scenarioRef, includeArchived: true });
    const runs = db
      .selectFrom('runs')
      .$if(runId !== undefined, (query) => query.where('id', '=', runId!))
      .where((eb) => eb.or([eb('source_ref', '=', scenarioRef), hasPart(eb)]));
    const few = await runs.select('id').limit(MANY_RUNS).execute();
    isByRun = few.length < MANY_RUNS;
    if (isByRun) {
      const ids = few.map(({ id }) => id);
      matching = matching.where(isAmong('run_id', ids));
    } else {
      const { first, last } = await runs
        .select(({ fn }) => [fn.min('created_at').as('first'), fn.max('updated_at').as('last')])
        .executeTakeFirstOrThrow();
      [from, to] = [Math.max(from, first), Math.min(to, last + 1)];
      const owner = runs.select('id').where('id', '=', unindexed('events.run_id'));
      matching = matching.where((eb) => eb.exists(owner));
    }
  }
  if (type?.length) matching = matching.where(isByRun ? unindexed('type') : 'type', 'in', type);

  const window = isByRun
    ? { after: 0, before: runId ? MAX_SEQ : NO_LIMIT }
    : await positionsBetween(db, from, to);
  return { matching, window };
}
