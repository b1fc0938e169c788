import { hasEnded, toRunRecord, type StoredRun } from '../../run/record';
import { TERMINAL_STATUSES } from '../../run/status';
import { runsWithPendingActions } from '../actions';
import { deleteUnusedFiles, filesOfRuns } from '../files';
import type { Store } from '../store';
import { addToCounts } from '../totals/counts';
import { withWriteLock } from '../transactions';
import { deleteUnusedFacets } from './facets';
import { getRun, loadRuns } from './find';
import { runRow } from './row';
import { addToTotals, rewriteRuns } from './save';

/** Small, so that writes of active runs never wait long for the write lock. */
const PURGE_CHUNK_SIZE = { runs: 25, auditEntries: 1000 };

/** Hides a run from lists. Idempotent. */
export async function archiveRun(store: Store, runId: string): Promise<StoredRun> {
  await withWriteLock(store, async (tx) => {
    const [run] = await loadRuns(tx, [runId]);
    if (!run || run.archivedAt) return;
    const archived = { ...run, archivedAt: new Date().toISOString() };
    const before = toRunRecord(run);
    await rewriteRuns(tx, [archived]);
    await deleteUnusedFacets(tx, [before]);
    if (!hasEnded(run)) return;
    await addToCounts(tx, [runRow(before)], -1);
    await addToCounts(tx, [runRow(toRunRecord(archived))], 1);
  });
  return getRun(store, runId);
}

/**
 * Deletes the given runs and all their data except audit entries. Skips runs that are active, or
 * that have a pending action.
 */
export async function deleteRuns(store: Store, runIds: string[]): Promise<void> {
  await withWriteLock(store, async (tx) => {
    const pending = await runsWithPendingActions({ db: tx }, runIds);
    const deletable = runIds.filter((id) => !pending.has(id));
    const ended = (await loadRuns(tx, deletable)).filter(hasEnded);
    if (ended.length === 0) return;
    await addToTotals(tx, ended, -1);
    const ids = ended.map(({ header }) => header.runId);
    await tx.deleteFrom('idempotency_keys').where('run_id', 'in', ids).execute();
    await tx.deleteFrom('webhook_deliveries').where('run_id', 'in', ids).execute();
    const files = await filesOfRuns(tx, ids);
    // The run's other rows are deleted by cascading foreign keys.
    await tx.deleteFrom('runs').where('id', 'in', ids).execute();
    await deleteUnusedFacets(tx, ended.map(toRunRecord));
    await deleteUnusedFiles(tx, files);
  });
}

/**
 * Deletes one chunk of the runs that ended before `cutoff` or, if there are none, one chunk of the
 * equally old audit entries of deleted runs. Returns false if there was nothing to delete.
 */
export async function purgeNextChunk(store: Store, cutoff: number): Promise<boolean> {
  const { db } = store;
  const expired = await db
    .selectFrom('runs')
    .select('id')
    .where('status', 'in', TERMINAL_STATUSES)
    // Implied by the next condition, but it lets the index on status stop early.
    .where('created_at', '<', cutoff)
    .where('updated_at', '<', cutoff)
    // Only pending actions have this column set.
    .where(
      'id',
      'not in',
      db.selectFrom('actions').select('run_id').where('dispatch_at', 'is not', null),
    )
    .limit(PURGE_CHUNK_SIZE.runs)
    .execute();
  const runIds = expired.map(({ id }) => id);
  if (runIds.length > 0) {
    await deleteRuns(store, runIds);
    return true;
  }

  const orphans = db
    .selectFrom('audit')
    .leftJoin('runs', 'runs.id', 'audit.resource_id')
    .select('audit.id')
    .where('audit.resource', '=', 'run')
    .where('audit.created_at', '<', cutoff)
    .where('runs.id', 'is', null)
    .limit(PURGE_CHUNK_SIZE.auditEntries);
  const deleted = await db.deleteFrom('audit').where('id', 'in', orphans).executeTakeFirst();
  return deleted.numDeletedRows > 0;
}
