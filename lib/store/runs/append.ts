import type { Transaction } from 'kysely';
import type { RunEvent } from '../../run/event';
import type { RunHeader } from '../../run/header';
import { advanceProgress, initialProgress } from '../../run/progress';
import { isTerminal, isTerminalEvent } from '../../run/status';
import { addToAgentTotals } from '../totals/agents';
import { addToDurations } from '../totals/durations';
import { addToBlocks } from '../events/blocks';
import { runRow } from './row';
import { addToRunTotals } from '../totals/runs';
import { loadRuns, type LoadedRun } from './find';
import type { Store } from '../store';
import type { Tables } from '../tables';
import { saveWaitingSeats } from './waiting-seats';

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
  const { lastSeq, refused, added } = await store.db.transaction().execute(async (tx) => {
    // Positions must become visible in order, or a reader paging across runs would skip some.
    await store.backend.takeTurn(tx);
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

/** Writes a run's rows, and adds `events`. The transaction must have taken its turn. */
export async function saveRun(
  tx: Transaction<Tables>,
  run: LoadedRun,
  events: RunEvent[],
  isNew: boolean,
): Promise<void> {
  const { id, ...columns } = runRow(run);
  const details = { progress: JSON.stringify(run.progress), execution_id: run.executionId ?? null };
  if (isNew) {
    const header = JSON.stringify(run.header);
    await tx
      .insertInto('runs')
      .values({ id, ...columns })
      .execute();
    await tx
      .insertInto('run_details')
      .values({ run_id: id, header, ...details })
      .execute();
    const retried = run.header.origin?.retryOf;
    if (retried) {
      await tx
        .updateTable('run_details')
        .set({ retried_by: id })
        .where('run_id', '=', retried)
        .execute();
    }
  } else {
    await tx.updateTable('runs').set(columns).where('id', '=', id).execute();
    await tx.updateTable('run_details').set(details).where('run_id', '=', id).execute();
  }

  await saveWaitingSeats(tx, run);

  const rows = events.map((event) => ({
    run_id: id,
    seq: event.seq,
    ts: Date.parse(event.ts),
    type: event.type,
    body: JSON.stringify(event),
  }));
  // Both databases limit how many parameters one statement may have.
  for (let from = 0; from < rows.length; from += 1000) {
    await tx
      .insertInto('events')
      .values(rows.slice(from, from + 1000))
      .execute();
  }
  if (events[0]) await addToBlocks(tx, id, events[0].seq);
  await addToTotals(tx, run, 1);
  if (events.some(isTerminalEvent)) await addToDurations(tx, run);
}

/** Counts a run if it has ended, or with a `sign` of -1 takes it out of the counts again. */
export async function addToTotals(
  tx: Transaction<Tables>,
  run: LoadedRun,
  sign: 1 | -1,
): Promise<void> {
  if (!isTerminal(run.progress.status)) return;
  await addToAgentTotals(tx, run, sign);
  await addToRunTotals(tx, [runRow(run)], sign);
}
