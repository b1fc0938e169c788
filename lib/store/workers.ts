import { ACTIVE_STATUSES } from '../run/status';
import type { Store } from './store';
import type { Tables } from './tables';

/** Stores the worker's heartbeat count. Returns the counts of all workers. */
export async function recordHeartbeat(
  { db }: Store,
  worker: Tables['workers'],
): Promise<Tables['workers'][]> {
  await db
    .insertInto('workers')
    .values(worker)
    .onConflict((conflict) => conflict.column('id').doUpdateSet({ beats: worker.beats }))
    .execute();
  return db.selectFrom('workers').selectAll().execute();
}

/** Does nothing if the worker has sent a heartbeat since `beats` was read. */
export async function deleteWorker({ db }: Store, { id, beats }: Tables['workers']): Promise<void> {
  await db.deleteFrom('workers').where('id', '=', id).where('beats', '=', beats).execute();
}

/** Records which worker runs the idle observer for the run's session. */
export async function setWatcher({ db }: Store, runId: string, workerId: string): Promise<void> {
  await db
    .updateTable('run_details')
    .set({ watcher_id: workerId })
    .where('run_id', '=', runId)
    .execute();
}

export async function runsWatchedBy({ db }: Store, workerId: string): Promise<string[]> {
  const rows = await db
    .selectFrom('runs')
    .innerJoin('run_details', 'run_details.run_id', 'runs.id')
    .select('runs.id')
    .where('runs.status', 'in', ACTIVE_STATUSES)
    .where('run_details.watcher_id', '=', workerId)
    .execute();
  return rows.map(({ id }) => id);
}
