import { loadRuns } from '../runs/find';
import { addToTotals, rewriteRuns } from '../runs/save';
import { inSlices } from '../sql';
import type { Turn } from '../transactions';

/** The latest format that changed what is derived from a run's header and progress, or how. */
export const DERIVED_AS_OF_FORMAT = 8;

/**
 * Works out the runs' columns, kinds and totals anew. It is today's code and needs today's tables,
 * so it follows the last migration and is part of none.
 */
export async function deriveAgain(tx: Turn): Promise<void> {
  const derived = ['run_kinds', 'run_labels', 'run_counts', 'run_totals', 'agent_totals'] as const;
  for (const table of derived) await tx.deleteFrom(table).execute();
  // In order of time, so that the runs of a slice share their buckets.
  const all = await tx.selectFrom('runs').select('id').orderBy('created_at').execute();
  for (const ids of inSlices(all.map(({ id }) => id))) {
    const runs = await loadRuns(tx, ids);
    await rewriteRuns(tx, runs);
    await addToTotals(tx, runs, 1);
  }
}
