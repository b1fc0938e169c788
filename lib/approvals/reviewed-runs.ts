// Finds the runs that a person decided.
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { RunDescriptor } from '../run/descriptor';
import { isTrial } from '../run/header';
import type { StoredRun } from '../run/record';
import { matchingRuns, type RunFilter } from '../store/runs/filter';
import { loadRuns } from '../store/runs/find';
import { contains, isIn } from '../store/sql';
import type { Store } from '../store/store';

export interface ReviewedRunFilter extends Pick<RunFilter, 'createdAfter' | 'createdBefore'> {
  scenarioRef: string;
  /** Default: both. */
  mode?: RunDescriptor['mode'];
}

const IDS_PER_PAGE = 1000;
/** A run's plan may have 1.5 MiB. */
const RUNS_PER_PAGE = 50;

/** Yields the matching runs, the oldest first. Archived runs are included. */
export async function* eachReviewedRun(
  store: Store,
  filter: ReviewedRunFilter,
): AsyncGenerator<StoredRun> {
  for await (const ids of candidatePages(store, filter)) {
    for await (const runs of pagesOfRuns(store, ids))
      yield* runs.filter((run) => isMatch(run, filter));
  }
}

/** Loads the runs a page at a time. One that has been deleted is left out. */
export async function* pagesOfRuns(store: Store, ids: string[]): AsyncGenerator<StoredRun[]> {
  for (let start = 0; start < ids.length; start += RUNS_PER_PAGE) {
    yield await loadRuns(store.db, ids.slice(start, start + RUNS_PER_PAGE));
    // SQLite's reads are synchronous, so a long export would otherwise block other requests.
    await yieldToEventLoop();
  }
}

function isMatch({ header, progress }: StoredRun, filter: ReviewedRunFilter): boolean {
  const { scenario, descriptor } = header.plan;
  return (
    progress.decision?.basis === 'review' &&
    !isTrial(header) &&
    scenario?.scenarioRef === filter.scenarioRef &&
    descriptor.mode === (filter.mode ?? descriptor.mode)
  );
}

/** Narrows the runs in SQL, so that few which do not match are loaded. */
async function* candidatePages(store: Store, filter: ReviewedRunFilter): AsyncGenerator<string[]> {
  const completed = store.db
    .selectFrom('runs')
    .select(['id', 'created_at'])
    .where(matchingRuns(store, { ...filter, status: ['completed'], includeArchived: true }))
    .where('batch_id', 'is', null)
    .orderBy('created_at')
    .orderBy('id')
    .limit(IDS_PER_PAGE);

  for (let page = await completed.execute(); page.length > 0;) {
    const ids = page.map(({ id }) => id);
    const reviewed = await store.db
      .selectFrom('run_details')
      .select('run_id')
      .where(isIn('run_id', ids))
      .where(contains(store, 'progress', '"basis":"review"'))
      .execute();
    const reviewedIds = new Set(reviewed.map(({ run_id }) => run_id));
    yield ids.filter((id) => reviewedIds.has(id));

    await yieldToEventLoop();
    // By position and not by offset, so that a run which ends meanwhile shifts no other.
    const last = page.at(-1)!;
    page = await completed
      .where('created_at', '>=', last.created_at)
      .where((eb) => eb.or([eb('created_at', '>', last.created_at), eb('id', '>', last.id)]))
      .execute();
  }
}
