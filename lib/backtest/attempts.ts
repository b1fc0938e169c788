// Stores a backtest and its attempts. A workflow's reads and writes here take effect only while its
// attempt is the latest.
import type { BacktestListing, BacktestOutcome, BacktestSlot } from '../records/backtest';
import type { JsonObject } from '../run/json';
import { addFileUses } from '../store/files';
import { inChunks } from '../store/sql';
import type { Store } from '../store/store';
import type { CheckedFile } from './check';
import { toJson } from './json-columns';
import type { MeasuredRun } from './measure';
import type { PinnedVariant } from './pin';
import type { RowRef } from './reuse';
import { isBudgetSpent } from './summary';

export type BacktestDefinition = Pick<
  BacktestListing,
  | 'scenarioRef'
  | 'templates'
  | 'fileName'
  | 'concurrency'
  | 'rowCount'
  | 'columns'
  | 'notes'
  | 'reuse'
  | 'panel'
  | 'estimate'
>;

export interface BacktestAttempt {
  batchId: string;
  attempt: number;
}

export async function insertBacktest(
  { db }: Store,
  id: string,
  {
    definition,
    variants,
    rows,
    inputFiles = [],
    budgetUsd,
  }: { definition: BacktestDefinition; variants: PinnedVariant[]; budgetUsd?: number } & Pick<
    CheckedFile,
    'rows' | 'inputFiles'
  >,
): Promise<void> {
  const now = Date.now();
  await db.transaction().execute(async (tx) => {
    await tx
      .insertInto('batches')
      .values({
        id,
        status: 'running',
        attempt: 1,
        created_at: now,
        attempted_at: now,
        definition: JSON.stringify(definition),
        variants: JSON.stringify(variants),
        budget_usd: budgetUsd,
      })
      .execute();
    const stored = rows.map(({ row, cells, inputs, expectedFields, reusedRow }) => ({
      batch_id: id,
      row_no: row,
      cells: JSON.stringify(cells),
      inputs: JSON.stringify(inputs),
      expected_fields: toJson(expectedFields),
      reused_row_no: reusedRow ?? null,
    }));
    const results = rows.flatMap(({ row, expected }) =>
      variants.map((_, template) => ({
        batch_id: id,
        row_no: row,
        template,
        status: 'pending' as const,
        expected: toJson(expected),
      })),
    );
    for (const chunk of inChunks(stored)) await tx.insertInto('batch_rows').values(chunk).execute();
    for (const chunk of inChunks(results)) {
      await tx.insertInto('batch_results').values(chunk).execute();
    }
    await addFileUses(tx, { batch_id: id }, inputFiles);
  });
}

/** The runs still to do, in file order. Empty once the attempt has ended. */
export function pendingSlots(
  { db }: Store,
  { batchId, attempt }: BacktestAttempt,
  limit: number,
): Promise<BacktestSlot[]> {
  return db
    .selectFrom('batch_results as result')
    .innerJoin('batches', 'id', 'batch_id')
    .select(['batch_id as batchId', 'row_no as row', 'template'])
    .where((eb) => eb.and({ batch_id: batchId, attempt, 'result.status': 'pending' }))
    .orderBy('row_no')
    .orderBy('template')
    .limit(limit)
    .execute();
}

/**
 * Locks the backtest's row, which every writer does before it changes a result. Returns undefined
 * if the attempt is not the latest.
 */
function lockAttempt(tx: Store['db'], { batchId, attempt }: BacktestAttempt) {
  return tx
    .updateTable('batches')
    .set({ attempt })
    .where((eb) => eb.and({ id: batchId, attempt }))
    .returning(['budget_usd', 'attempt_spent_usd'])
    .executeTakeFirst();
}

/**
 * Gives a lane the first pending run that no other lane has, and the same one until that has ended.
 * Returns undefined if there is none, or if the budget is spent.
 */
export function claimSlot(
  { db }: Store,
  { batchId, attempt }: BacktestAttempt,
  lane: number,
): Promise<BacktestSlot | undefined> {
  return db.transaction().execute(async (tx) => {
    const backtest = await lockAttempt(tx, { batchId, attempt });
    if (!backtest || isBudgetSpent(backtest)) return undefined;
    const next = await tx
      .selectFrom('batch_results')
      .select(['row_no', 'template'])
      .where((eb) => eb.and({ batch_id: batchId, status: 'pending' }))
      .where((eb) => eb.or([eb('lane', 'is', null), eb('lane', '=', lane)]))
      .orderBy('row_no')
      .orderBy('template')
      .limit(1)
      .executeTakeFirst();
    if (!next) return undefined;
    await tx
      .updateTable('batch_results')
      .set({ lane })
      .where((eb) => eb.and({ batch_id: batchId, ...next }))
      .execute();
    return { batchId, row: next.row_no, template: next.template };
  });
}

export async function loadSlot(
  { db }: Store,
  { batchId, row, template }: BacktestSlot,
): Promise<{ variant: PinnedVariant; inputs: JsonObject; reusedRow?: RowRef }> {
  const { variants, inputs, definition, reused_row_no } = await db
    .selectFrom('batch_rows')
    .innerJoin('batches', 'id', 'batch_id')
    .select(['variants', 'inputs', 'definition', 'reused_row_no'])
    .where((eb) => eb.and({ batch_id: batchId, row_no: row }))
    .executeTakeFirstOrThrow();
  const { reuse } = JSON.parse(definition) as BacktestDefinition;
  return {
    variant: (JSON.parse(variants) as PinnedVariant[])[template]!,
    inputs: JSON.parse(inputs) as JsonObject,
    reusedRow: reuse && reused_row_no ? { batchId: reuse, row: reused_row_no } : undefined,
  };
}

/** Stores a run's result and adds its cost to the backtest's totals, once. */
export async function saveOutcome(
  { db }: Store,
  { batchId, attempt, row, template }: BacktestAttempt & BacktestSlot,
  { status, decision, ...details }: BacktestOutcome,
  run?: MeasuredRun,
): Promise<void> {
  const { fields, basis } = (status === 'completed' && run?.decision) || {};
  const needsReview = run?.needsReview || undefined;
  await db.transaction().execute(async (tx) => {
    if (!(await lockAttempt(tx, { batchId, attempt }))) return;
    const saved = await tx
      .updateTable('batch_results')
      .set({
        status,
        decision: toJson(decision),
        details: JSON.stringify({ ...details, fields, basis, needsReview }),
        measures: toJson(run?.measures),
        needs_review: needsReview ? 1 : 0,
        ended_at: Date.now(),
      })
      .where((eb) => eb.and({ batch_id: batchId, row_no: row, template, status: 'pending' }))
      .returning('row_no')
      .executeTakeFirst();
    if (!saved || !run) return;
    await tx
      .updateTable('batches')
      .set((eb) => ({
        spent_usd: eb('spent_usd', '+', run.spentUsd),
        attempt_spent_usd: eb('attempt_spent_usd', '+', run.spentUsd),
        saved_usd: eb('saved_usd', '+', run.savedUsd),
        unpriced_calls: eb('unpriced_calls', '+', run.unpricedCalls),
      }))
      .where('id', '=', batchId)
      .execute();
  });
}

/** Ends the attempt. If runs are still pending, they and the attempt are marked as cancelled. */
export async function endAttempt(
  { db }: Store,
  { batchId, attempt }: BacktestAttempt,
  status: 'completed' | 'cancelled',
): Promise<void> {
  await db.transaction().execute(async (tx) => {
    const ended = await tx
      .updateTable('batches')
      .set({ status, ended_at: Date.now() })
      .where((eb) => eb.and({ id: batchId, attempt, status: 'running' }))
      .returning('id')
      .executeTakeFirst();
    if (!ended) return;
    const { numUpdatedRows } = await tx
      .updateTable('batch_results')
      .set({ status: 'cancelled' })
      .where((eb) => eb.and({ batch_id: batchId, status: 'pending' }))
      .executeTakeFirstOrThrow();
    if (!numUpdatedRows) return;
    await tx
      .updateTable('batches')
      .set({ status: 'cancelled' })
      .where('id', '=', batchId)
      .execute();
  });
}

/**
 * Resets failed and cancelled runs to pending. Returns false if `attempt` is not the latest or is
 * still running. The new attempt may spend `budgetUsd`, by default as much as the one before.
 */
export function beginNextAttempt(
  { db }: Store,
  { batchId, attempt }: BacktestAttempt,
  budgetUsd?: number,
): Promise<boolean> {
  return db.transaction().execute(async (tx) => {
    const started = await tx
      .updateTable('batches')
      .set({ status: 'running', attempt: attempt + 1, attempted_at: Date.now(), ended_at: null })
      .set({ budget_usd: budgetUsd, attempt_spent_usd: 0 })
      .where((eb) => eb.and({ id: batchId, attempt }))
      .where('status', '!=', 'running')
      .returning('id')
      .executeTakeFirst();
    if (!started) return false;
    await tx
      .updateTable('batch_results')
      .set({ status: 'pending', details: null, measures: null, lane: null, ended_at: null })
      .where('batch_id', '=', batchId)
      .where('status', 'in', ['failed', 'cancelled'])
      .execute();
    return true;
  });
}
