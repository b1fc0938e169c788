// Runs with the same scenario, environment, policy, tags and origin are of one kind. Text filters
// have no index, but kinds are few: a filter picks among them, and runs are indexed and counted by
// kind. Only a run's id and label are its own, and those are searched apart.
import { UUID } from '../../run/header';
import type { RunRecord } from '../../run/record';
import { contains, inSlices, isAmong } from '../sql';
import type { Store } from '../store';
import type { Turn } from '../transactions';
import {
  createdWithin,
  kindConditions,
  matchingRuns,
  statusesOf,
  type RunFilter,
  type RunsWhere,
} from './filter';
import { kindRow } from './row';

/** With this many kinds or ids to look up, it is as quick to test every run. */
const TOO_MANY = 1000;

/** A filter's matches: the runs of some kinds that have its status and age, and some more. */
export interface Matches {
  kinds: string[];
  /** Runs of other kinds, in whose id or label the search found its text. */
  ids: string[];
}

/** Makes runs findable. Doing so again changes nothing. */
export async function saveKindsAndLabels(tx: Turn, records: RunRecord[]): Promise<void> {
  const labels = records.flatMap(({ id, metadata: { runLabel } }) =>
    runLabel ? { run_id: id, label: runLabel.toLowerCase() } : [],
  );
  const tables = [
    ['run_kinds', records.map(kindRow)],
    ['run_labels', labels],
  ] as const;
  for (const [table, rows] of tables) {
    for (const slice of inSlices<(typeof rows)[number]>(rows)) {
      await tx
        .insertInto(table)
        .values(slice)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
  }
}

/** Deletes those of the records' kinds that no run has any more. */
export async function dropUnusedKinds(tx: Turn, records: RunRecord[]): Promise<void> {
  const kinds = records.map((record) => kindRow(record).kind);
  await tx
    .deleteFrom('run_kinds')
    .where(isAmong('kind', kinds))
    .where((eb) =>
      eb.not(
        eb.exists(eb.selectFrom('runs').select('id').whereRef('runs.kind', '=', 'run_kinds.kind')),
      ),
    )
    .execute();
}

/** Nothing if kinds are no short cut for this filter. */
export async function findMatches(store: Store, filter: RunFilter): Promise<Matches | undefined> {
  const conditions = kindConditions(store, filter);
  if (filter.notRetried || (conditions.length === 0 && !filter.status?.length)) return undefined;
  const found = await store.db
    .selectFrom('run_kinds')
    .select('kind')
    .where((eb) => eb.and(conditions))
    .$if(!filter.includeArchived, (query) => query.where('archived', '=', 0))
    .limit(TOO_MANY)
    .execute();
  const named = filter.search ? await idsNamed(store, filter.search.toLowerCase()) : [];
  if (found.length === TOO_MANY || named.length === TOO_MANY) return undefined;

  const kinds = found.map(({ kind }) => kind);
  if (named.length === 0) return { kinds, ids: [] };
  const runs = await store.db
    .selectFrom('runs')
    .select(['id', 'kind'])
    .where(isAmong('id', named))
    .where(matchingRuns(store, filter))
    .execute();
  return { kinds, ids: runs.filter(({ kind }) => !kinds.includes(kind)).map(({ id }) => id) };
}

/** One pass over the labels, and one over the ids if the text could be a part of one. */
async function idsNamed(store: Store, text: string): Promise<string[]> {
  const { db } = store;
  const ids = db.selectFrom('runs').select('id');
  let named = db
    .selectFrom('run_labels')
    .select('run_id as id')
    .where(contains(store, 'label', text));
  if (UUID.test(text)) named = named.unionAll(ids.where('id', '=', text));
  else if (/^[\da-f-]+$/.test(text)) named = named.unionAll(ids.where(contains(store, 'id', text)));
  return (await named.limit(TOO_MANY).execute()).map(({ id }) => id);
}

/**
 * A `where` argument that an index of kinds answers alone. It always names the statuses, since each
 * kind and status is a stretch of that index in order of time, of which a page reads only the start.
 */
export function ofKinds(kinds: string[], filter: RunFilter): RunsWhere {
  return (eb) =>
    eb.and([
      isAmong('kind', kinds),
      isAmong('status', statusesOf(filter)),
      createdWithin(filter)(eb),
    ]);
}
