// A facet is the set of runs with the same scenario, environment, policy, tags and origin (SQL
// names say "kind"). Text filters cannot use an index, but facets are few: a filter first selects
// facets, and runs are indexed and counted by facet. A run's id and label are not part of its
// facet, so they are searched separately.
import { UUID } from '../../run/header';
import type { RunRecord } from '../../run/record';
import { contains, inChunks, isIn } from '../sql';
import type { Store } from '../store';
import type { WriteTransaction } from '../transactions';
import {
  createdWithin,
  facetConditions,
  matchingRuns,
  statusesOf,
  type RunFilter,
  type RunsWhere,
} from './filter';
import { facetRow } from './row';

/** From this many facets or ids on, scanning every run is as fast as looking them up. */
const MAX_LOOKUPS = 1000;

/** A filter matches the runs of these facets that have its status and age, plus `ids`. */
export interface FacetMatches {
  facets: string[];
  /** Runs of other facets whose id or label contains the search text. */
  ids: string[];
}

/** Indexes the runs for filtering and search. Idempotent. */
export async function saveFacetsAndLabels(
  tx: WriteTransaction,
  records: RunRecord[],
): Promise<void> {
  const labels = records.flatMap(({ id, metadata: { runLabel } }) =>
    runLabel ? { run_id: id, label: runLabel.toLowerCase() } : [],
  );
  const tables = [
    ['run_kinds', records.map(facetRow)],
    ['run_labels', labels],
  ] as const;
  for (const [table, rows] of tables) {
    for (const chunk of inChunks<(typeof rows)[number]>(rows)) {
      await tx
        .insertInto(table)
        .values(chunk)
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    }
  }
}

/** Deletes each of the records' facets that no longer has any run. */
export async function deleteUnusedFacets(
  tx: WriteTransaction,
  records: RunRecord[],
): Promise<void> {
  const facets = records.map((record) => facetRow(record).kind);
  await tx
    .deleteFrom('run_kinds')
    .where(isIn('kind', facets))
    .where((eb) =>
      eb.not(
        eb.exists(eb.selectFrom('runs').select('id').whereRef('runs.kind', '=', 'run_kinds.kind')),
      ),
    )
    .execute();
}

/** Returns undefined when the facet index cannot narrow this filter. */
export async function findFacetMatches(
  store: Store,
  filter: RunFilter,
): Promise<FacetMatches | undefined> {
  const conditions = facetConditions(store, filter);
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
  if (searchHits.length === 0) return { facets, ids: [] };
  const runs = await store.db
    .selectFrom('runs')
    .select(['id', 'kind'])
    .where(isIn('id', searchHits))
    .where(matchingRuns(store, filter))
    .execute();
  return {
    facets,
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
export function inFacets(facets: string[], filter: RunFilter): RunsWhere {
  return (eb) =>
    eb.and([isIn('kind', facets), isIn('status', statusesOf(filter)), createdWithin(filter)(eb)]);
}
