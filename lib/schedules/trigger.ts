import { setTimeout as sleep } from 'node:timers/promises';
import type { ScheduleDescription } from '@temporalio/client';
import { runIdOfFiring } from '../run/firing';
import { waitForRun } from '../store/runs/find';
import { ConveneError, isConveneError } from '../util/errors';
import { withSchedule, type ScheduleDeps } from './control';
import type { Overlap, Triggered } from './schedule';
import { definitionOf, temporalOverlap } from './temporal-form';
import { firingTimes } from './timing';

const MAX_BACKFILL = 100;
const PATIENCE_MS = 10_000;
const LOOK_EVERY_MS = 50;

/** Fires now, even while paused, and finds out what came of it. */
export async function triggerSchedule(
  { temporal, store }: ScheduleDeps,
  id: string,
  overlap?: Overlap,
): Promise<Triggered> {
  const patience = AbortSignal.timeout(PATIENCE_MS);
  const before = await withSchedule(temporal, id, async (handle, description) => {
    await leaveSecondOf(description.info.recentActions.at(-1)?.scheduledAt);
    await handle.trigger(temporalOverlap(overlap ?? definitionOf(description).overlap));
    return description;
  });

  // Temporal acknowledges a trigger before it acts on it, and tells nobody what it did.
  let triggered: Triggered | undefined;
  while (!triggered && !patience.aborted) {
    await sleep(LOOK_EVERY_MS);
    triggered = await withSchedule(temporal, id, (_, now) => outcomeBetween(before, now, overlap));
  }
  if (triggered?.runId) {
    // So that the id can be read at once. Without a worker, the run is recorded when one is back.
    await waitForRun(store, triggered.runId, () => true, patience).catch((error: unknown) => {
      if (!isConveneError(error, 'RUN_NOT_FOUND')) throw error;
    });
  }
  return triggered ?? { outcome: 'waiting' };
}

/** Temporal names a firing after its second, and silently drops one whose name is in use. */
async function leaveSecondOf(time?: Date): Promise<void> {
  const wait = time ? (Math.floor(time.getTime() / 1000) + 1) * 1000 - Date.now() : 0;
  // A timer may fire a millisecond early, and Temporal's clock may be far from ours.
  if (wait > 0) await sleep(Math.min(wait, 1000) + LOOK_EVERY_MS);
}

function outcomeBetween(
  { info: before }: ScheduleDescription,
  description: ScheduleDescription,
  overlap = definitionOf(description).overlap,
): Triggered | undefined {
  const { info: now, raw } = description;
  const latest = now.recentActions.at(-1)?.action.workflow.firstExecutionRunId;
  if (latest && now.numActionsTaken > before.numActionsTaken) {
    return { outcome: 'started', runId: runIdOfFiring(latest) };
  }
  if (now.numActionsSkippedOverlap > before.numActionsSkippedOverlap) return { outcome: 'skipped' };
  const isBehindARun = now.runningActions.length > 0 && Number(raw.info?.bufferSize) > 0;
  return overlap.startsWith('buffer') && isBehindARun ? { outcome: 'waiting' } : undefined;
}

/** Fires for each of the schedule's times in a past range, both ends included. Gives those times. */
export function backfillSchedule(
  { temporal }: ScheduleDeps,
  id: string,
  { from, to, overlap }: { from: number; to: number; overlap: Overlap },
): Promise<number[]> {
  const iso = (time: number): string => new Date(time).toISOString();
  const refusal = (message: string): ConveneError => new ConveneError('VALIDATION_ERROR', message);
  if (from > to) throw refusal(`from (${iso(from)}) must not be after to (${iso(to)}).`);
  if (to > Date.now()) throw refusal(`to (${iso(to)}) must not be in the future.`);

  return withSchedule(temporal, id, async (handle, description) => {
    const upcoming = firingTimes(definitionOf(description), from - 1, MAX_BACKFILL + 1);
    const times = upcoming.filter((time) => time <= to);
    if (times.length > MAX_BACKFILL) {
      throw refusal(
        `A backfill may start ${MAX_BACKFILL} runs at most, and this range holds more. ` +
          `End it at ${iso(times[MAX_BACKFILL - 1]!)}, and send the rest afterwards.`,
      );
    }
    if (times.length === 0) return times;
    // Temporal compares the range with jittered times, and jitter stays short of the next firing.
    const jitter = description.spec.jitter ?? 0;
    const end = Math.min(times.at(-1)! + jitter, (upcoming[times.length] ?? Infinity) - 1);
    const range = { start: new Date(times[0]! - 1), end: new Date(end) };
    await handle.backfill({ ...range, overlap: temporalOverlap(overlap) });
    return times;
  });
}
