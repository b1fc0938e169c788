import type { BacktestOutcome } from '../records/backtest';
import type { RowRecord } from '../records/row-record';
import type { JsonObject } from '../run/json';
import type { Store } from '../store/store';
import { fromJson } from './json-columns';
import type { Measures } from './measure';
import type { PinnedVariant } from './pin';

const UNMEASURED: Measures = { costUsd: null, durationMs: 0, seats: [] };

export async function loadVariants({ db }: Store, id: string): Promise<PinnedVariant[]> {
  const query = db.selectFrom('batches').select('variants').where('id', '=', id);
  return JSON.parse((await query.executeTakeFirstOrThrow()).variants) as PinnedVariant[];
}

/** One template's completed and failed rows, in the file's order. */
export async function loadRowRecords(
  { db }: Store,
  id: string,
  template: number,
): Promise<RowRecord[]> {
  const rows = await db
    .selectFrom('batch_results as result')
    .innerJoin('batch_rows as own', (join) =>
      join.onRef('own.batch_id', '=', 'result.batch_id').onRef('own.row_no', '=', 'result.row_no'),
    )
    .select([
      'own.row_no',
      'cells',
      'expected',
      'expected_fields',
      'decision',
      'details',
      'measures',
    ])
    .where((eb) => eb.and({ 'result.batch_id': id, template }))
    .where('status', 'in', ['completed', 'failed'])
    .orderBy('own.row_no')
    .execute();
  return rows.map((stored) => {
    const { fields, basis, needsReview } = fromJson<Partial<BacktestOutcome>>(stored.details) ?? {};
    return {
      row: stored.row_no,
      cells: JSON.parse(stored.cells) as string[],
      expected: fromJson(stored.expected),
      expectedFields: fromJson<JsonObject>(stored.expected_fields),
      outcome: fromJson(stored.decision) ?? null,
      fields,
      basis,
      needsReview,
      ...(fromJson<Measures>(stored.measures) ?? UNMEASURED),
    };
  });
}
