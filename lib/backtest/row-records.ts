import type { RowRecord } from '../records/row-record';
import type { Store } from '../store/store';
import type { PinnedVariant } from './pin';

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
    .select(['own.row_no', 'cells', 'expected', 'decision'])
    .where((eb) => eb.and({ 'result.batch_id': id, template }))
    .where('status', 'in', ['completed', 'failed'])
    .orderBy('own.row_no')
    .execute();
  return rows.map(({ row_no, cells, expected, decision }) => ({
    row: row_no,
    cells: JSON.parse(cells) as string[],
    expected: expected === null ? undefined : (JSON.parse(expected) as string),
    outcome: decision === null ? null : (JSON.parse(decision) as string),
    costUsd: null,
    durationMs: 0,
    seats: [],
  }));
}
