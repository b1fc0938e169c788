import type { Kysely } from 'kysely';
import type { RunHeader } from '../../run/header';
import type { RunProgress } from '../../run/progress';
import type { StoredRun } from '../../run/record';
import { ConveneError } from '../../util/errors';
import { toIso } from '../sql';
import type { Store } from '../store';
import type { Tables } from '../tables';

export type LoadedRun = StoredRun & { executionId?: string };

/** The runs that exist among `ids`, in that order. */
export async function loadRuns(db: Kysely<Tables>, ids: string[]): Promise<LoadedRun[]> {
  if (ids.length === 0) return [];
  const rows = await db
    .selectFrom('run_details')
    .innerJoin('runs', 'id', 'run_id')
    .select(['id', 'header', 'progress', 'archived_at', 'retried_by', 'execution_id'])
    .where('run_id', 'in', ids)
    .execute();
  const byId = new Map(rows.map((row) => [row.id, row]));
  return ids
    .flatMap((id) => byId.get(id) ?? [])
    .map((row) => ({
      header: JSON.parse(row.header) as RunHeader,
      progress: JSON.parse(row.progress) as RunProgress,
      archivedAt: toIso(row.archived_at) ?? undefined,
      retriedBy: row.retried_by ?? undefined,
      executionId: row.execution_id ?? undefined,
    }));
}

export async function findRun({ db }: Store, runId: string): Promise<LoadedRun | undefined> {
  return (await loadRuns(db, [runId]))[0];
}

export async function getRun(store: Store, runId: string): Promise<LoadedRun> {
  const run = await findRun(store, runId);
  if (!run) throw new ConveneError('RUN_NOT_FOUND', `There is no run ${runId}.`);
  return run;
}

/** Returns the run once `predicate` is true, or in its current state when `signal` aborts. */
export async function waitForRun(
  store: Store,
  runId: string,
  predicate: (run: StoredRun) => boolean,
  signal: AbortSignal,
): Promise<LoadedRun> {
  let wake = (): void => undefined;
  const onChange = (): void => wake();
  const unwatch = store.watch(runId, onChange);
  signal.addEventListener('abort', onChange, { once: true });
  try {
    for (;;) {
      // Created before the read, so that a change during the read is not missed.
      const changed = new Promise<void>((resolve) => (wake = resolve));
      if (signal.aborted) return await getRun(store, runId);
      const run = await findRun(store, runId);
      if (run && predicate(run)) return run;
      await changed;
    }
  } finally {
    unwatch();
    signal.removeEventListener('abort', onChange);
  }
}
