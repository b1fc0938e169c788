import { setTimeout as sleep } from 'node:timers/promises';
import type { ScheduleDescription } from '@temporalio/client';
import { scheduledRunId } from '../run/scheduled-run';
import { waitForRun } from '../store/runs/find';
import { ConveneError, isConveneError } from '../util/errors';
import { withSchedule, type ScheduleDeps } from './control';
import type { Overlap, TriggerResult } from './schedule';
import { definitionOf, toTemporalOverlap } from './temporal-mapping';
import { nextRunTimes } from './timing';

const MAX_BACKFILL = 100;
const TRIGGER_TIMEOUT_MS = 10_000;
const POLL_INTERVAL_MS = 50;

/** Fires the schedule now, even if it is paused, and returns the outcome. */
export async function triggerSchedule(
  { temporal, store }: ScheduleDeps,
  id: string,
  overlap?: Overlap,
): Promise<TriggerResult> {
  const timeoutSignal = AbortSignal.timeout(TRIGGER_TIMEOUT_MS);
  const before = await withSchedule(temporal, id, async (handle, description) => {
    await waitForNextSecond(description.info.recentActions.at(-1)?.scheduledAt);
    await handle.trigger(toTemporalOverlap(overlap ?? definitionOf(description).overlap));
    return description;
  });

  // Temporal acknowledges a trigger before acting on it and reports no outcome, so poll for one.
  let result: TriggerResult | undefined;
  while (!result && !timeoutSignal.aborted) {
    await sleep(POLL_INTERVAL_MS);
    result = await withSchedule(temporal, id, (_, current) =>
      outcomeBetween(before, current, overlap),
    );
  }
  if (result?.runId) {
    // Wait until the run is stored, so that the caller can read it at once. If no worker is up, the
    // wait times out and the run is stored later.
    await waitForRun(store, result.runId, () => true, timeoutSignal).catch((error: unknown) => {
      if (!isConveneError(error, 'RUN_NOT_FOUND')) throw error;
    });
  }
  return result ?? { outcome: 'waiting' };
}

/**
 * Waits until the second that contains `time` is over. Temporal identifies a scheduled run by its
 * second, and silently drops another in the same second.
 */
async function waitForNextSecond(time?: Date): Promise<void> {
  const waitMs = time ? (Math.floor(time.getTime() / 1000) + 1) * 1000 - Date.now() : 0;
  // A timer may fire a millisecond early, and Temporal's clock may be far from ours.
  if (waitMs > 0) await sleep(Math.min(waitMs, 1000) + POLL_INTERVAL_MS);
}

function outcomeBetween(
  { info: before }: ScheduleDescription,
  description: ScheduleDescription,
  overlap = definitionOf(description).overlap,
): TriggerResult | undefined {
  const { info: current, raw } = description;
  const latest = current.recentActions.at(-1)?.action.workflow.firstExecutionRunId;
  if (latest && current.numActionsTaken > before.numActionsTaken) {
    return { outcome: 'started', runId: scheduledRunId(latest) };
  }
  if (current.numActionsSkippedOverlap > before.numActionsSkippedOverlap)
    return { outcome: 'skipped' };
  const isBuffered = current.runningActions.length > 0 && Number(raw.info?.bufferSize) > 0;
  return overlap.startsWith('buffer') && isBuffered ? { outcome: 'waiting' } : undefined;
}

/** Fires for each scheduled time in a past range, both ends included. Returns those times. */
export function backfillSchedule(
  { temporal }: ScheduleDeps,
  id: string,
  { from, to, overlap }: { from: number; to: number; overlap: Overlap },
): Promise<number[]> {
  const toIso = (time: number): string => new Date(time).toISOString();
  const invalid = (message: string): ConveneError => new ConveneError('VALIDATION_ERROR', message);
  if (from > to) throw invalid(`from (${toIso(from)}) must not be after to (${toIso(to)}).`);
  if (to > Date.now()) throw invalid(`to (${toIso(to)}) must not be in the future.`);

  return withSchedule(temporal, id, async (handle, description) => {
    const upcoming = nextRunTimes(definitionOf(description), from - 1, MAX_BACKFILL + 1);
    const times = upcoming.filter((time) => time <= to);
    if (times.length > MAX_BACKFILL) {
      throw invalid(
        `A backfill may start ${MAX_BACKFILL} runs at most, and this range holds more. ` +
          `End it at ${toIso(times[MAX_BACKFILL - 1]!)}, and send the rest afterwards.`,
      );
    }
    if (times.length === 0) return times;
    // Temporal compares the range with jittered times. Jitter never reaches the next scheduled
    // time.
    const jitter = description.spec.jitter ?? 0;
    const end = Math.min(times.at(-1)! + jitter, (upcoming[times.length] ?? Infinity) - 1);
    const range = { start: new Date(times[0]! - 1), end: new Date(end) };
    await handle.backfill({ ...range, overlap: toTemporalOverlap(overlap) });
    return times;
  });
}
