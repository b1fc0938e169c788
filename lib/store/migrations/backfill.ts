import { loadRuns } from '../runs/find';
import { addToTotals, rewriteRuns } from '../runs/save';
import { inChunks } from '../sql';
import type { WriteTransaction } from '../transactions';

/**
 * The last format version that changed the data derived from a run's header and progress. An older
 * store is backfilled.
 */
export const LAST_BACKFILL_VERSION = 8;

/**
 * Recomputes every run's columns, facets and totals. This uses the current code and needs the
 * current schema, so it runs after the last migration and not inside one.
 */
export async function deriveAgain(tx: WriteTransaction): Promise<void> {
  const derivedTables = [
    'run_kinds',
    'run_labels',
    'run_counts',
    'run_totals',
    'agent_totals',
  ] as const;
  for (const table of derivedTables) await tx.deleteFrom(table).execute();
  // Sorted by time, so that the runs in a chunk mostly update the same buckets.
  const allRuns = await tx.selectFrom('runs').select('id').orderBy('created_at').execute();
  for (const ids of inChunks(allRuns.map(({ id }) => id))) {
    const runs = await loadRuns(tx, ids);
    await rewriteRuns(tx, runs);
    await addToTotals(tx, runs, 1);
  }
}
