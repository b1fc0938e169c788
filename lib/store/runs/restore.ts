import type { RunEvent } from '../../run/event';
import type { RunHeader } from '../../run/header';
import { advanceProgress, initialProgress } from '../../run/progress';
import { isTerminal } from '../../run/status';
import { ConveneError } from '../../util/errors';
import { readAllEvents } from '../events/read';
import type { Store } from '../store';
import { withWriteLock } from '../transactions';
import { loadRuns } from './find';
import { addToTotals, saveRun } from './save';

/** A run as read from its workflow's history. `events` may omit events that are already stored. */
export interface RunHistory {
  header: RunHeader;
  events: RunEvent[];
  /** The last of the Temporal executions that numbered the events. */
  executionId: string;
  /** Whether that execution still runs. Default: false. */
  isOpen?: boolean;
}

/**
 * Stores the missing events and recomputes the run's record from all its events. A stored event is
 * never changed. Returns the number of events that were missing.
 */
export async function restoreRun(store: Store, history: RunHistory): Promise<number> {
  const { header } = history;
  const { runId } = header;
  const restored = await withWriteLock(store, async (tx) => {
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
    // An open workflow may not have stored its latest events yet, and its own write will add nothing.
    const source = stored && history.isOpen ? 'new' : 'rebuilt';
    await saveRun(tx, { header, ...stored, progress, executionId }, missing, !stored, source);
    await store.backend.announce(tx, runId);
    return missing.length;
  });
  store.notify(runId);
  return restored;
}
