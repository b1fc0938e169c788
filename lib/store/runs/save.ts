import type { RunEvent } from '../../run/event';
import { filesOfPlan } from '../../run/panel/files';
import { hasEnded, toRunRecord, type StoredRun } from '../../run/record';
import { isTerminalEvent } from '../../run/status';
import { insertEvents } from '../events/write';
import { addFileUses } from '../files';
import { addToAgentTotals } from '../totals/agents';
import { addToCounts } from '../totals/counts';
import { addToDurations } from '../totals/durations';
import { addToTallies } from '../totals/save-tallies';
import type { Sign } from '../totals/sums';
import type { WriteTransaction } from '../transactions';
import { saveFacetsAndLabels } from './facets';
import type { LoadedRun } from './find';
import { saveOutbox, type EventSource } from './outbox';
import { auditPeople } from './people-audit';
import { progressColumns, runRow } from './row';
import { saveWaitingSeats } from './waiting-seats';

/** Writes a run's rows, and adds `events`. */
export async function saveRun(
  tx: WriteTransaction,
  run: LoadedRun,
  events: RunEvent[],
  isNew: boolean,
  source: EventSource = 'new',
): Promise<void> {
  const record = toRunRecord(run);
  const { id } = record;
  if (isNew) await insertRuns(tx, [run]);
  else {
    // SQLite rewrites the indexes of every column that is set, changed or not.
    await tx.updateTable('runs').set(progressColumns(record)).where('id', '=', id).execute();
    await tx.updateTable('run_details').set(detailsOf(run)).where('run_id', '=', id).execute();
  }
  const retryOf = run.header.origin?.retryOf;
  if (isNew && retryOf) {
    const original = tx.updateTable('run_details').where('run_id', '=', retryOf);
    await original.set({ retried_by: id }).execute();
  }
  await saveWaitingSeats(tx, run);
  await auditPeople(tx, run, events);
  await saveOutbox(tx, run, events, source);
  await insertEvents(tx, id, events);
  await addToTotals(tx, [run], 1);
  if (events.some(isTerminalEvent)) await addToDurations(tx, record);
}

/** Pass at most a few hundred runs: each table gets a single INSERT. */
export async function insertRuns(tx: WriteTransaction, runs: LoadedRun[]): Promise<void> {
  const records = runs.map(toRunRecord);
  const details = runs.map((run) => ({
    run_id: run.header.runId,
    header: JSON.stringify(run.header),
    ...detailsOf(run),
  }));
  await tx.insertInto('runs').values(records.map(runRow)).execute();
  await tx.insertInto('run_details').values(details).execute();
  for (const { header } of runs) {
    const files = filesOfPlan(header.plan).map(({ file }) => file);
    await addFileUses(tx, { run_id: header.runId }, files);
  }
  await saveFacetsAndLabels(tx, records);
}

function detailsOf({ progress, executionId }: LoadedRun) {
  return { progress: JSON.stringify(progress), execution_id: executionId ?? null };
}

/** Recomputes all columns of stored runs, including the columns that no event changes. */
export async function rewriteRuns(tx: WriteTransaction, runs: StoredRun[]): Promise<void> {
  const records = runs.map(toRunRecord);
  for (const { id, ...columns } of records.map(runRow)) {
    await tx.updateTable('runs').set(columns).where('id', '=', id).execute();
  }
  await saveFacetsAndLabels(tx, records);
}

/** Adds the finished runs among `runs` to the totals, or removes them if `sign` is -1. */
export async function addToTotals(
  tx: WriteTransaction,
  runs: StoredRun[],
  sign: Sign,
): Promise<void> {
  const ended = runs.filter(hasEnded);
  const rows = ended.map(toRunRecord).map(runRow);
  await addToAgentTotals(tx, ended, sign);
  await addToCounts(tx, rows, sign);
  await addToTallies(tx, rows, sign);
}
