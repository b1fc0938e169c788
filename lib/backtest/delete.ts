import { isTerminal } from '../run/status';
import { deleteUnusedFiles } from '../store/files';
import { deleteRuns } from '../store/runs/housekeeping';
import type { Store } from '../store/store';
import { withWriteLock } from '../store/transactions';
import { ConveneError } from '../util/errors';
import type { BacktestDefinition } from './attempts';

/** Small, so that writes of active runs never wait long for the write lock. */
const RUNS_PER_TRANSACTION = 25;

/** Deletes the runs of all attempts first, so that an interrupted delete can be repeated. */
export async function deleteBacktest(store: Store, id: string): Promise<void> {
  const { db } = store;
  const cannotDelete = (reason: string): ConveneError =>
    new ConveneError('INVALID_STATE_TRANSITION', `Backtest ${id} cannot be deleted: ${reason}.`);
  const isRunning = 'it is running. Cancel it first';

  const running = db.selectFrom('batches').where('status', '=', 'running');
  for (const other of await running.select(['id', 'definition']).execute()) {
    if (other.id === id) throw cannotDelete(isRunning);
    if ((JSON.parse(other.definition) as BacktestDefinition).reuse === id)
      throw cannotDelete(`backtest ${other.id} is running and reuses its calls`);
  }
  const query = db.selectFrom('runs').select(['id', 'status']).where('batch_id', '=', id);
  const runs = await query.execute();
  const active = runs.find(({ status }) => !isTerminal(status));
  if (active) throw cannotDelete(`its run ${active.id} has not ended`);

  const runIds = runs.map((run) => run.id);
  while (runIds.length > 0) await deleteRuns(store, runIds.splice(-RUNS_PER_TRANSACTION));
  await withWriteLock(store, async (tx) => {
    // Its rows, results and uses of files are deleted by cascading foreign keys.
    const { numDeletedRows } = await tx
      .deleteFrom('batches')
      .where('id', '=', id)
      .where('status', '!=', 'running')
      .executeTakeFirstOrThrow();
    const isLeft =
      !numDeletedRows &&
      (await tx.selectFrom('batches').select('id').where('id', '=', id).executeTakeFirst());
    if (isLeft) throw cannotDelete(isRunning);
    await deleteUnusedFiles(tx);
  });
}
