import type { RunEvent } from '../../run/event';
import type { RunHeader } from '../../run/header';
import { advanceProgress, initialProgress } from '../../run/progress';
import { isTerminal } from '../../run/status';
import { ConveneError } from '../../util/errors';
import { readAllEvents } from '../events/read';
import type { Store } from '../store';
import { inTurn } from '../transactions';
import { loadRuns } from './find';
import { addToTotals, saveRun } from './save';

/** A run as its workflow's history has it. `events` may leave out those that the store has. */
export interface RunHistory {
  header: RunHeader;
  events: RunEvent[];
  /** The last of the executions that numbered them. */
  executionId: string;
}

/**
 * Stores the events that are missing, and works the run's record out again from all of them.
 * An event that the store has is never changed. Answers how many were missing.
 */
export async function restoreRun(store: Store, history: RunHistory): Promise<number> {
  const { header } = history;
  const { runId } = header;
  const restored = await inTurn(store, async (tx) => {
    const [stored] = await loadRuns(tx, [runId]);
    const recorded = new Set(await readAllEvents({ db: tx }, runId));
    const bySeq = new Map([...history.events, ...recorded].map((event) => [event.seq, event]));

    const progress = initialProgress();
    const missing: RunEvent[] = [];
    while (!isTerminal(progress.status)) {
      const event = bySeq.get(progress.lastSeq + 1);
      if (!event) break;
      advanceProgress(progress, event);
      if (!recorded.has(event)) missing.push(event);
    }
    const storedSeq = stored?.progress.lastSeq ?? 0;
    if (progress.lastSeq < Math.max(storedSeq, 1)) {
      const message = `Event ${progress.lastSeq + 1} of run ${runId} is in neither the store nor Temporal.`;
      throw new ConveneError('HISTORY_UNAVAILABLE', message);
    }

    if (stored) await addToTotals(tx, [stored], -1);
    const executionId = progress.lastSeq > storedSeq ? history.executionId : stored?.executionId;
    await saveRun(tx, { header, ...stored, progress, executionId }, missing, !stored);
    await store.backend.announce(tx, runId);
    return missing.length;
  });
  store.notify(runId);
  return restored;
}
