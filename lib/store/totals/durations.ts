import type { Kysely } from 'kysely';
import { isModeName } from '../../macp/modes';
import { toRunRecord, type StoredRun } from '../../run/record';
import type { Store } from '../store';
import type { RunDurationsTable, Tables } from '../tables';

/** Stored rows name these, so add to them but take none away. */
export const DURATION_BOUNDS_MS = [
  100, 175, 250, 375, 500, 750, 1000, 2500, 5000, 10_000, 30_000, 60_000, 300_000, 900_000,
  3_600_000, 86_400_000,
];

/** Counts a run that has ended. Deleting the run does not undo it, since counters may not fall. */
export async function addToDurations(tx: Kysely<Tables>, run: StoredRun): Promise<void> {
  const { modeName, durationMs = 0 } = toRunRecord(run).metadata;
  await tx
    .insertInto('run_durations')
    .values({
      status: run.progress.status,
      // A descriptor may name any mode, and each name would be a time series.
      mode_name: isModeName(modeName) ? modeName : 'other',
      up_to_ms: DURATION_BOUNDS_MS.find((bound) => durationMs <= bound) ?? Number.MAX_SAFE_INTEGER,
      runs: 1,
      total_ms: Math.max(durationMs, 0),
    })
    .onConflict((conflict) =>
      conflict.columns(['status', 'mode_name', 'up_to_ms']).doUpdateSet((eb) => ({
        runs: eb('run_durations.runs', '+', 1),
        total_ms: eb('run_durations.total_ms', '+', eb.ref('excluded.total_ms')),
      })),
    )
    .execute();
}

export function readDurations({ db }: Store): Promise<RunDurationsTable[]> {
  return db
    .selectFrom('run_durations')
    .selectAll()
    .orderBy('status')
    .orderBy('mode_name')
    .execute();
}
