import type { Kysely } from 'kysely';
import { required } from './columns';

export async function createFiles({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('files')
    .addColumn('sha256', 'text', (column) => column.primaryKey())
    .addColumn('media_type', 'text', required)
    .addColumn('size', 'integer', required)
    .addColumn('keep_until', 'bigint', required)
    .execute();
  // A table of its own, because SQLite rewrites a whole row when one column changes.
  await schema
    .createTable('file_contents')
    .addColumn('sha256', 'text', (column) =>
      column.primaryKey().references('files.sha256').onDelete('cascade'),
    )
    .addColumn('content', 'text', required)
    .execute();

  await schema
    .createTable('file_uses')
    .addColumn('sha256', 'text', required)
    .addColumn('run_id', 'text', (column) => column.references('runs.id').onDelete('cascade'))
    .addColumn('batch_id', 'text', (column) => column.references('batches.id').onDelete('cascade'))
    .addColumn('schedule_id', 'text', (column) =>
      column.references('schedule_ids.id').onDelete('cascade'),
    )
    .execute();
  await schema.createIndex('file_uses_by_file').on('file_uses').column('sha256').execute();
  await schema.createIndex('file_uses_by_run').on('file_uses').column('run_id').execute();
}
