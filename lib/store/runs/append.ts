import type { RunEvent } from '../../run/event';
import type { RunHeader } from '../../run/header';
import { advanceProgress, initialProgress } from '../../run/progress';
import { isTerminal } from '../../run/status';
import type { Store } from '../store';
import { inTurn } from '../transactions';
import { loadRuns, type LoadedRun } from './find';
import { saveRun } from './save';

export interface Append {
  runId: string;
  /** Creates the run, if the store does not have it. */
  header?: RunHeader;
  /** In order. Those that the store has are skipped; none is stored after a gap or the run's end. */
  events: RunEvent[];
  /**
   * The Temporal execution that numbered them, and the one that it continues. Any other execution,
   * such as a reset makes, is refused. Without a writer, the run is taken from whoever has it.
   */
  writer?: { id: string; continues?: string };
}

export interface Appended {
  /** Of the run's last stored event. 0 for an unknown run. */
  lastSeq: number;
  refused?: true;
}

/** Stands as the execution of a run that was taken from its workflow. */
export const NO_EXECUTION = 'none';

/** `onStored` hears of the events that were new, once they are committed. */
export async function appendEvents(
  store: Store,
  append: Append,
  onStored?: (run: LoadedRun, fresh: RunEvent[]) => void,
): Promise<Appended> {
  const { runId, writer } = append;
  const { lastSeq, refused, added } = await inTurn(store, async (tx) => {
    const [stored] = await loadRuns(tx, [runId]);
    const run = stored ?? (append.header && { header: append.header, progress: initialProgress() });
    if (!run) return { lastSeq: 0 };
    const { progress } = run;
    const owner = stored?.executionId;
    if (writer && owner && owner !== writer.id && owner !== writer.continues) {
      return { lastSeq: progress.lastSeq, refused: true as const };
    }

    // Numbered from a reading of the store, they are right only if nothing was added since.
    if (!writer && append.events[0]?.seq !== progress.lastSeq + 1) {
      return { lastSeq: progress.lastSeq };
    }

    const fresh: RunEvent[] = [];
    for (const event of append.events) {
      if (event.seq !== progress.lastSeq + 1 || isTerminal(progress.status)) continue;
      advanceProgress(progress, event);
      fresh.push(event);
    }
    if (fresh.length > 0) {
      const executionId = writer?.id ?? (stored && NO_EXECUTION);
      await saveRun(tx, { ...run, executionId }, fresh, stored === undefined);
      await store.backend.announce(tx, runId);
    }
    return { lastSeq: progress.lastSeq, added: fresh.length > 0 && { run, fresh } };
  });
  if (added) {
    store.notify(runId);
    onStored?.(added.run, added.fresh);
  }
  return { lastSeq, refused };
}
