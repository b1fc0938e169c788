// Finds the earlier runs whose recorded calls a row may reuse: its own, and another backtest's.
import { hashOf } from '../gateway/record-keys';
import type { BacktestSlot } from '../records/backtest';
import type { ReuseSource } from '../run/header';
import type { JsonObject } from '../run/json';
import type { StoredRun } from '../run/record';
import { reuseSources } from '../run/reuse';
import { loadRuns } from '../store/runs/find';
import type { Store } from '../store/store';
import type { BacktestDefinition } from './attempts';
import type { CheckedFile } from './check';
import { getBacktest } from './queries';
import { runIdOf } from './run-id';

export type RowRef = Omit<BacktestSlot, 'template'>;

/** Pairs each row of the file with the row of backtest `id` that has the same inputs. */
export async function matchReusedRows(
  store: Store,
  file: CheckedFile,
  id: string,
): Promise<CheckedFile> {
  await getBacktest(store, id);
  const query = store.db.selectFrom('batch_rows').select(['row_no', 'inputs']);
  const byInputs = new Map<string, { reusedRow: number; inputs: JsonObject }[]>();
  // Last row first, so that `pop` takes equal rows in the file's order.
  for (const stored of await query.where('batch_id', '=', id).orderBy('row_no', 'desc').execute()) {
    const inputs = JSON.parse(stored.inputs) as JsonObject;
    const key = hashOf(inputs);
    if (!byInputs.has(key)) byInputs.set(key, []);
    byInputs.get(key)!.push({ reusedRow: stored.row_no, inputs });
  }
  const rows = file.rows.map((row) => {
    const equal = byInputs.get(hashOf(row.inputs)) ?? [];
    // The earlier row's inputs keep their key order, and so the request, if columns were moved.
    return { ...row, ...(equal.length > 1 ? equal.pop() : equal[0]) };
  });
  const matched = rows.filter(({ reusedRow }) => reusedRow !== undefined).length;
  const note = `Rows with the inputs of a row in backtest ${id}: ${matched} of ${rows.length}.`;
  return { ...file, rows, notes: [...file.notes, note] };
}

/** The latest run of a slot in its first `attempts` attempts. Not every attempt reaches every row. */
export async function latestRun(
  { db }: Store,
  slot: BacktestSlot,
  attempts: number,
): Promise<StoredRun | undefined> {
  const ids = Array.from({ length: attempts }, (_, index) => runIdOf(slot, index + 1));
  return (await loadRuns(db, ids)).at(-1);
}

/**
 * The latest run of a row under each template, with that of `templateId` first. For a row that has
 * no run, those of the row that it would have reused.
 */
export async function runsOfRow(
  store: Store,
  { batchId, row }: RowRef,
  templateId: string,
): Promise<StoredRun[]> {
  const stored = await store.db
    .selectFrom('batch_rows')
    .innerJoin('batches', 'id', 'batch_id')
    .select(['attempt', 'definition', 'reused_row_no'])
    .where((eb) => eb.and({ batch_id: batchId, row_no: row }))
    .executeTakeFirst();
  if (!stored) return [];
  const { templates, reuse } = JSON.parse(stored.definition) as BacktestDefinition;
  const runs: StoredRun[] = [];
  for (const [template, name] of templates.entries()) {
    const run = await latestRun(store, { batchId, row, template }, stored.attempt);
    // A run that failed to compile has no calls, and no list of what it could reuse.
    if (run?.header.plan.scenario) runs[name === templateId ? 'unshift' : 'push'](run);
  }
  if (runs.length > 0 || !reuse || stored.reused_row_no === null) return runs;
  return runsOfRow(store, { batchId: reuse, row: stored.reused_row_no }, templateId);
}

/** The sources of all `runs`, in order, each once. */
export function sourcesOf(
  runs: StoredRun[],
  hasSamePlan: (run: StoredRun) => boolean,
): ReuseSource[] {
  const all = runs.flatMap((run) => reuseSources(run, hasSamePlan(run)));
  return all.filter(({ runId }, index) => all.findIndex((each) => each.runId === runId) === index);
}
