import type { RunEvent } from '../../run/event';
import type { RunHeader } from '../../run/header';
import { Journal } from '../../run/journal';
import { advanceProgress, initialProgress } from '../../run/progress';
import type { StoredRun } from '../../run/record';
import { isTerminal } from '../../run/status';
import type { Store } from '../store';
import { withWriteLock } from '../transactions';
import { loadRuns, type LoadedRun } from './find';
import type { EventSource } from './outbox';
import { saveRun } from './save';

export interface AppendInput {
  runId: string;
  /** Used to create the run if it is not stored yet. */
  header?: RunHeader;
  /** In `seq` order. Skipped: events already stored, and events after a gap or the run's end. */
  events: RunEvent[];
  /**
   * The Temporal execution that numbered the events, and the execution that it continues. The
   * append is refused if a different execution owns the run, as after a reset. Without a writer,
   * the append takes the run away from its owner.
   */
  writer?: { id: string; continues?: string };
  /** Default: `new`. */
  source?: EventSource;
}

export interface AppendResult {
  /** The `seq` of the run's last stored event. 0 for an unknown run. */
  lastSeq: number;
  refused?: true;
}

/** The execution id stored for a run that was taken away from its workflow. */
export const NO_EXECUTION = 'none';

/** Calls `onStored` with the newly stored events after the commit. */
export async function appendEvents(
  store: Store,
  input: AppendInput,
  onStored?: (run: LoadedRun, newEvents: RunEvent[]) => void,
): Promise<AppendResult> {
  const { runId, writer } = input;
  const { lastSeq, refused, added } = await withWriteLock(store, async (tx) => {
    const [stored] = await loadRuns(tx, [runId]);
    const run = stored ?? (input.header && { header: input.header, progress: initialProgress() });
    if (!run) return { lastSeq: 0 };
    const { progress } = run;
    const owner = stored?.executionId;
    if (writer && owner && owner !== writer.id && owner !== writer.continues) {
      return { lastSeq: progress.lastSeq, refused: true as const };
    }

    // Without a writer, the events were numbered from an earlier read of the store, so the numbers
    // are valid only if nothing was appended since.
    if (!writer && input.events[0]?.seq !== progress.lastSeq + 1) {
      return { lastSeq: progress.lastSeq };
    }

    const newEvents: RunEvent[] = [];
    for (const event of input.events) {
      if (event.seq !== progress.lastSeq + 1 || isTerminal(progress.status)) continue;
      advanceProgress(progress, event);
      newEvents.push(event);
    }
    if (newEvents.length > 0) {
      const executionId = writer?.id ?? (stored && NO_EXECUTION);
      await saveRun(tx, { ...run, executionId }, newEvents, stored === undefined, input.source);
      await store.backend.announce(tx, runId);
    }
    return { lastSeq: progress.lastSeq, added: newEvents.length > 0 && { run, newEvents } };
  });
  if (added) {
    store.notify(runId);
    onStored?.(added.run, added.newEvents);
  }
  return { lastSeq, refused };
}

/** Stores a run with its first event. Does nothing if the run is stored already. */
export async function storeNewRun(store: Store, header: RunHeader): Promise<StoredRun> {
  const { events, progress } = new Journal(header);
  await appendEvents(store, { runId: header.runId, header, events });
  return { header, progress };
}
