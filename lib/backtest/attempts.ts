// A batch from its first attempt to its last. What a workflow reads and saves here counts only
// while its attempt is the latest.
import type { BatchListing, BatchOutcome, BatchSlot } from '../records/backtest';
import type { JsonObject } from '../run/json';
import { inSlices } from '../store/sql';
import type { Store } from '../store/store';
import type { CheckedRow } from './check';
import type { PinnedVariant } from './pin';

export type BatchDefinition = Pick<
  BatchListing,
  'scenarioRef' | 'templates' | 'fileName' | 'concurrency' | 'rowCount' | 'columns' | 'notes'
>;

export interface BatchAttempt {
  batchId: string;
  attempt: number;
}

const asJson = (text?: string): string | null => (text === undefined ? null : JSON.stringify(text));

export async function insertBatch(
  { db }: Store,
  id: string,
  {
    definition,
    variants,
    rows,
  }: { definition: BatchDefinition; variants: PinnedVariant[]; rows: CheckedRow[] },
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
      })
      .execute();
    const stored = rows.map(({ row, cells, inputs }) => ({
      batch_id: id,
      row_no: row,
      cells: JSON.stringify(cells),
      inputs: JSON.stringify(inputs),
    }));
    const results = rows.flatMap(({ row, expected }) =>
      variants.map((_, template) => ({
        batch_id: id,
        row_no: row,
        template,
        status: 'pending' as const,
        expected: asJson(expected),
      })),
    );
    for (const some of inSlices(stored)) await tx.insertInto('batch_rows').values(some).execute();
    for (const some of inSlices(results)) {
      await tx.insertInto('batch_results').values(some).execute();
    }
  });
}

/** In the file's order. None once the attempt is over. */
export function pendingSlots(
  { db }: Store,
  { batchId, attempt }: BatchAttempt,
  limit: number,
): Promise<BatchSlot[]> {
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

export async function loadSlot(
  { db }: Store,
  { batchId, row, template }: BatchSlot,
): Promise<{ variant: PinnedVariant; inputs: JsonObject }> {
  const { variants, inputs } = await db
    .selectFrom('batch_rows')
    .innerJoin('batches', 'id', 'batch_id')
    .select(['variants', 'inputs'])
    .where((eb) => eb.and({ batch_id: batchId, row_no: row }))
    .executeTakeFirstOrThrow();
  const variant = (JSON.parse(variants) as PinnedVariant[])[template]!;
  return { variant, inputs: JSON.parse(inputs) as JsonObject };
}

export async function saveOutcome(
  { db }: Store,
  { batchId, attempt, row, template }: BatchAttempt & BatchSlot,
  { status, decision, ...details }: BatchOutcome,
): Promise<void> {
  const isLatest = db
    .selectFrom('batches')
    .select('id')
    .where((eb) => eb.and({ id: batchId, attempt }));
  await db
    .updateTable('batch_results')
    .set({
      status,
      decision: asJson(decision),
      details: JSON.stringify(details),
      ended_at: Date.now(),
    })
    .where((eb) => eb.and({ batch_id: batchId, row_no: row, template, status: 'pending' }))
    .where((eb) => eb.exists(isLatest))
    .execute();
}

/** Whatever has not run by now is cancelled. */
export async function endAttempt(
  { db }: Store,
  { batchId, attempt }: BatchAttempt,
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
    await tx
      .updateTable('batch_results')
      .set({ status: 'cancelled' })
      .where((eb) => eb.and({ batch_id: batchId, status: 'pending' }))
      .execute();
  });
}

/** Makes the runs without a decision pending again. False if `attempt` is not the latest, ended one. */
export function beginNextAttempt(
  { db }: Store,
  { batchId, attempt }: BatchAttempt,
): Promise<boolean> {
  return db.transaction().execute(async (tx) => {
    const begun = await tx
      .updateTable('batches')
      .set({ status: 'running', attempt: attempt + 1, attempted_at: Date.now(), ended_at: null })
      .where((eb) => eb.and({ id: batchId, attempt }))
      .where('status', '!=', 'running')
      .returning('id')
      .executeTakeFirst();
    if (!begun) return false;
    await tx
      .updateTable('batch_results')
      .set({ status: 'pending', details: null, ended_at: null })
      .where('batch_id', '=', batchId)
      .where('status', 'in', ['failed', 'cancelled'])
      .execute();
    return true;
  });
}
