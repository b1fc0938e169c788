import type { Kysely } from 'kysely';
import { required } from './columns';

export async function createBatches({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('batches')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('status', 'text', required)
    .addColumn('attempt', 'integer', required)
    .addColumn('definition', 'text', required)
    .addColumn('variants', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('attempted_at', 'bigint', required)
    .addColumn('ended_at', 'bigint')
    .execute();

  const ofRows = (name: string) =>
    schema
      .createTable(name)
      .addColumn('batch_id', 'text', (column) =>
        required(column).references('batches.id').onDelete('cascade'),
      )
      .addColumn('row_no', 'integer', required);
  await ofRows('batch_rows')
    .addColumn('cells', 'text', required)
    .addColumn('inputs', 'text', required)
    .addPrimaryKeyConstraint('batch_rows_key', ['batch_id', 'row_no'])
    .execute();
  await ofRows('batch_results')
    .addColumn('template', 'integer', required)
    .addColumn('status', 'text', required)
    .addColumn('expected', 'text')
    .addColumn('decision', 'text')
    .addColumn('details', 'text')
    .addColumn('ended_at', 'bigint')
    .addPrimaryKeyConstraint('batch_results_key', ['batch_id', 'row_no', 'template'])
    .execute();
  await schema
    .createIndex('batch_results_by_status')
    .on('batch_results')
    .columns(['batch_id', 'status', 'row_no', 'template'])
    .execute();
}
