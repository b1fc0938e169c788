import type { StoredRun } from '../../run/record';
import { isIn } from '../sql';
import type { Store } from '../store';
import { withSnapshot } from '../transactions';
import { countMatches } from './count';
import { findFacetMatches, inFacets, type FacetMatches } from './facets';
import { matchingRuns, type RunFilter } from './filter';
import { loadRuns } from './find';

interface RunPageOptions {
  /** Default: newest first. */
  sortBy?: 'createdAt' | 'updatedAt';
  sortOrder?: 'asc' | 'desc';
  limit: number;
  offset?: number;
}

export async function listRunIds(
  store: Store,
  filter: RunFilter,
  page: RunPageOptions,
): Promise<string[]> {
  return idsOnPage(store, filter, await findFacetMatches(store, filter), page);
}

export async function listRuns(
  store: Store,
  filter: RunFilter,
  page: RunPageOptions,
): Promise<StoredRun[]> {
  return loadRuns(store.db, await listRunIds(store, filter, page));
}

/** One page of runs, and how many there are on all pages. */
export function pageOfRuns(
  store: Store,
  filter: RunFilter,
  page: RunPageOptions,
): Promise<{ runs: StoredRun[]; total: number }> {
  return withSnapshot(store, async (snapshot) => {
    const matches = await findFacetMatches(snapshot, filter);
    const total = await countMatches(snapshot, filter, matches);
    const ids = total > (page.offset ?? 0) ? await idsOnPage(snapshot, filter, matches, page) : [];
    return { runs: await loadRuns(snapshot.db, ids), total };
  });
}

async function idsOnPage(
  store: Store,
  filter: RunFilter,
  matches: FacetMatches | undefined,
  { sortBy, sortOrder = 'desc', limit, offset = 0 }: RunPageOptions,
): Promise<string[]> {
  const sorted = store.db
    .selectFrom('runs')
    .select('id')
    .orderBy(sortBy === 'updatedAt' ? 'updated_at' : 'created_at', sortOrder)
    .orderBy('id', sortOrder);
  let query = sorted.where(
    matches ? inFacets(matches.facets, filter) : matchingRuns(store, filter),
  );
  if (matches?.ids.length) {
    const searchHits = store.db.selectFrom('runs').select('id').where(isIn('id', matches.ids));
    const facetHits = store.db.selectFrom(query.limit(offset + limit).as('first')).select('id');
    query = sorted.where('id', 'in', facetHits.unionAll(searchHits));
  }
  return (await query.limit(limit).offset(offset).execute()).map(({ id }) => id);
}
