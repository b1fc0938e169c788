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

interface EarlierRow {
  reusedRow: number;
  inputs: JsonObject;
}

/**
 * Pairs each row of the file with the row of backtest `id` that has the same inputs, or else the
 * same values for the inputs that both files have. A call is still reused only if its request is
 * the same.
 */
export async function matchReusedRows(
  store: Store,
  file: CheckedFile,
  id: string,
): Promise<CheckedFile> {
  await getBacktest(store, id);
  const query = store.db.selectFrom('batch_rows').select(['row_no', 'inputs']);
  const earlier = (await query.where('batch_id', '=', id).orderBy('row_no').execute()).map(
    ({ row_no, inputs }) => ({ reusedRow: row_no, inputs: JSON.parse(inputs) as JsonObject }),
  );
  const namesIn = (rows: { inputs: JsonObject }[]): Set<string> =>
    new Set(rows.flatMap(({ inputs }) => Object.keys(inputs)));
  const earlierNames = namesIn(earlier);
  const shared = [...namesIn(file.rows)].filter((name) => earlierNames.has(name));
  const takeEqual = matcher(earlier, hashOf);
  const takeAlike = matcher(earlier, (inputs) =>
    hashOf(shared.map((name) => inputs[name] ?? null)),
  );

  const rows = file.rows.map((row) => {
    // The earlier row's inputs keep their key order, and so the request, if columns were moved.
    const equal = takeEqual(row.inputs);
    if (equal || shared.length === 0) return { ...row, ...equal };
    return { ...row, reusedRow: takeAlike(row.inputs)?.reusedRow };
  });
  const matched = rows.filter(({ reusedRow }) => reusedRow !== undefined).length;
  const note = `Rows with the inputs of a row in backtest ${id}: ${matched} of ${rows.length}.`;
  return { ...file, rows, notes: [...file.notes, note] };
}

/** Gives rows with the same key in the file's order, and then the last of them again. */
function matcher(
  rows: EarlierRow[],
  keyOf: (inputs: JsonObject) => string,
): (inputs: JsonObject) => EarlierRow | undefined {
  const byKey = new Map<string, EarlierRow[]>();
  for (const row of rows.toReversed()) {
    const key = keyOf(row.inputs);
    if (!byKey.has(key)) byKey.set(key, []);
    byKey.get(key)!.push(row);
  }
  return (inputs) => {
    const found = byKey.get(keyOf(inputs)) ?? [];
    return found.length > 1 ? found.pop() : found[0];
  };
}

/** The latest run of a slot in its first `attempts` attempts. Not every attempt reaches every row. */
export async function latestRun(
  { db }: Store,
  slot: BacktestSlot,
  attempts: number,
): Promise<StoredRun | undefined> {
  const ids = Array.from({ length: attempts }, (_, index) => runIdOf(slot, index + 1));
  // A run that failed to compile has no calls, and no list of what it could reuse.
  return (await loadRuns(db, ids)).findLast(({ header }) => header.plan.scenario);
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
    if (run) runs[name === templateId ? 'unshift' : 'push'](run);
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
