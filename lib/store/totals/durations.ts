import { isModeName } from '../../macp/modes';
import type { RunRecord } from '../../run/record';
import type { Store } from '../store';
import type { Tables } from '../tables';
import type { WriteTransaction } from '../transactions';
import { incrementRows } from './sums';

/** Histogram bounds. Stored rows refer to these values, so add bounds but never remove one. */
export const DURATION_BOUNDS_MS = [
  100, 175, 250, 375, 500, 750, 1000, 2500, 5000, 10_000, 30_000, 60_000, 300_000, 900_000,
  3_600_000, 86_400_000,
];

/** Counts a finished run. Deleting the run does not undo this: counters must never decrease. */
export function addToDurations(
  tx: WriteTransaction,
  { status, metadata }: RunRecord,
): Promise<void> {
  const { modeName, durationMs = 0 } = metadata;
  const histogramRow = {
    status,
    // A descriptor may name any mode, and each distinct name would add a metrics time series.
    mode_name: isModeName(modeName) ? modeName : 'other',
    up_to_ms: DURATION_BOUNDS_MS.find((bound) => durationMs <= bound) ?? Number.MAX_SAFE_INTEGER,
    runs: 1,
    total_ms: Math.max(durationMs, 0),
    model_calls: metadata.modelCallCount ?? 0,
    unpriced_calls: metadata.unpricedCalls,
    total_tokens: metadata.totalTokens,
    cost_usd: metadata.estimatedCostUsd ?? 0,
  };
  return incrementRows(tx, 'run_durations', ['status', 'mode_name', 'up_to_ms'], [histogramRow]);
}

export function readDurations({ db }: Store): Promise<Tables['run_durations'][]> {
  return db
    .selectFrom('run_durations')
    .selectAll()
    .orderBy('status')
    .orderBy('mode_name')
    .orderBy('up_to_ms') // Dollars summed in another order could give a slightly lower counter.
    .execute();
}
