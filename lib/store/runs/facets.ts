// A facet is the set of runs with the same scenario, environment, policy, tags and origin (SQL
// names say "kind"). Text filters cannot use an index, but facets are few: a filter first selects
// facets, and runs are indexed and counted by facet. A run's id and label are not part of its
// facet, so they are searched separately.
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

/** From this many facets or ids on, scanning every run is as fast as looking them up. */
const MAX_LOOKUPS = 1000;

/** A filter matches the runs of these facets that have its status and age, plus `ids`. */
export interface Matches {
  kinds: string[];
  /** Runs of other facets whose id or label contains the search text. */
  ids: string[];
}

/** Indexes the runs for filtering and search. Idempotent. */
export async function saveKindsAndLabels(tx: Turn, records: RunRecord[]): Promise<void> {
  const labels = records.flatMap(({ id, metadata: { runLabel } }) =>
    runLabel ? { run_id: id, label: runLabel.toLowerCase() } : [],
  );
  const tables = [
    ['run_kinds', records.map(kindRow)],
    ['run_labels', labels],
  ] as const;
  for (const [table, rows] of tables) {
    for (const chunk of inSlices<(typeof rows)[number]>(rows)) {
      await tx
        .insertInto(table)
        .values(chunk)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
  }
}

/** Deletes each of the records' facets that no longer has any run. */
export async function dropUnusedKinds(tx: Turn, records: RunRecord[]): Promise<void> {
  const facets = records.map((record) => kindRow(record).kind);
  await tx
    .deleteFrom('run_kinds')
    .where(isAmong('kind', facets))
    .where((eb) =>
      eb.not(
        eb.exists(eb.selectFrom('runs').select('id').whereRef('runs.kind', '=', 'run_kinds.kind')),
      ),
    )
    .execute();
}

/** Returns undefined when the facet index cannot narrow this filter. */
export async function findMatches(store: Store, filter: RunFilter): Promise<Matches | undefined> {
  const conditions = kindConditions(store, filter);
  if (filter.notRetried || (conditions.length === 0 && !filter.status?.length)) return undefined;
  const facetRows = await store.db
    .selectFrom('run_kinds')
    .select('kind')
    .where((eb) => eb.and(conditions))
    .$if(!filter.includeArchived, (query) => query.where('archived', '=', 0))
    .limit(MAX_LOOKUPS)
    .execute();
  const searchHits = filter.search
    ? await searchIdsAndLabels(store, filter.search.toLowerCase())
    : [];
  if (facetRows.length === MAX_LOOKUPS || searchHits.length === MAX_LOOKUPS) return undefined;

  const facets = facetRows.map(({ kind }) => kind);
  if (searchHits.length === 0) return { kinds: facets, ids: [] };
  const runs = await store.db
    .selectFrom('runs')
    .select(['id', 'kind'])
    .where(isAmong('id', searchHits))
    .where(matchingRuns(store, filter))
    .execute();
  return {
    kinds: facets,
    ids: runs.filter(({ kind }) => !facets.includes(kind)).map(({ id }) => id),
  };
}

/** Scans the labels, and also the run ids if the text could be part of a UUID. */
async function searchIdsAndLabels(store: Store, text: string): Promise<string[]> {
  const { db } = store;
  const ids = db.selectFrom('runs').select('id');
  let searchHits = db
    .selectFrom('run_labels')
    .select('run_id as id')
    .where(contains(store, 'label', text));
  if (UUID.test(text)) searchHits = searchHits.unionAll(ids.where('id', '=', text));
  else if (/^[\da-f-]+$/.test(text))
    searchHits = searchHits.unionAll(ids.where(contains(store, 'id', text)));
  return (await searchHits.limit(MAX_LOOKUPS).execute()).map(({ id }) => id);
}

/**
 * A `where` argument that needs only the facet index. It always lists the statuses, because each
 * facet and status is one time-ordered range of that index, and a page reads only the range's
 * start.
 */
export function ofKinds(facets: string[], filter: RunFilter): RunsWhere {
  return (eb) =>
    eb.and([
      isAmong('kind', facets),
      isAmong('status', statusesOf(filter)),
      createdWithin(filter)(eb),
    ]);
}
