import { ACTIVE_STATUSES, isTerminal, type RunStatus } from '../../run/status';
import { countQueryRows } from '../sql';
import type { Store } from '../store';
import { ALL_TIME_MS, createdIn, type Period } from '../totals/buckets';
import { catchAllFacets, countFinished } from '../totals/counts';
import { inFacets, type FacetMatches } from './facets';
import { facetConditions, matchingRuns, statusesOf, type RunFilter } from './filter';

/** An exact count, read mostly from the totals tables. `store` must be a snapshot. */
export async function countMatches(
  store: Store,
  filter: RunFilter,
  matches: FacetMatches | undefined,
): Promise<number> {
  const runs = store.db.selectFrom('runs');
  const matchesAllFacets = facetConditions(store, filter).length === 0 && !filter.notRetried;
  const facets = matchesAllFacets ? undefined : matches?.facets;
  if (!matchesAllFacets && !facets) return countQueryRows(runs.where(matchingRuns(store, filter)));

  async function countFromRunsTable(status: RunStatus[], period: Period): Promise<number> {
    if (status.length === 0) return 0;
    const narrowedFilter = { ...filter, status, ...createdIn(period) };
    return countQueryRows(
      runs.where(facets ? inFacets(facets, narrowedFilter) : matchingRuns(store, narrowedFilter)),
    );
  }

  const { createdAfter = -1, createdBefore = ALL_TIME_MS } = filter;
  const period = { from: Math.max(createdAfter + 1, 0), to: createdBefore };
  const active = statusesOf(filter).filter((status) => !isTerminal(status));
  const ended = statusesOf(filter).filter(isTerminal);
  const finished = await countFinished(store, facets ?? catchAllFacets(filter), ended, period);
  let total =
    finished.runs + (matches?.ids.length ?? 0) + (await countFromRunsTable(active, period));
  for (const edge of finished.edges) total += await countFromRunsTable(ended, edge);
  return total;
}

/** How many runs have each status that is not final, however old they are. */
export async function countActiveRuns(
  store: Store,
  { scenarioRef, environment }: RunFilter = {},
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
