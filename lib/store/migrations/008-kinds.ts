import type { Kysely } from 'kysely';
import { ownedByRun, required } from './columns';

/** Leaves the new columns and tables for `deriveAgain` to fill. */
export async function createKinds({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('run_kinds')
    .addColumn('kind', 'text', (column) => column.primaryKey())
    .addColumn('scenario_ref', 'text')
    .addColumn('source_ref', 'text')
    .addColumn('environment', 'text')
    .addColumn('schedule_id', 'text')
    .addColumn('batch_id', 'text')
    .addColumn('tags', 'text', required)
    .addColumn('search_text', 'text', required)
    .addColumn('archived', 'integer', required)
    .execute();
  await schema
    .alterTable('runs')
    .addColumn('kind', 'text', (column) => required(column).defaultTo(''))
    .execute();
  for (const time of ['created_at', 'updated_at']) {
    const columns = ['kind', 'status', time, 'id'];
    await schema.createIndex(`runs_by_kind_${time}`).on('runs').columns(columns).execute();
  }

  await schema
    .createTable('run_labels')
    .addColumn('run_id', 'text', (column) => ownedByRun(column).primaryKey())
    .addColumn('label', 'text', required)
    .execute();

  await schema
    .createTable('run_counts')
    .addColumn('kind', 'text', required)
    .addColumn('grain', 'bigint', required)
    .addColumn('bucket', 'bigint', required)
    .addColumn('status', 'text', required)
    .addColumn('runs', 'bigint', required)
    .addPrimaryKeyConstraint('run_counts_key', ['kind', 'grain', 'bucket', 'status'])
    .execute();
  await schema
    .alterTable('run_totals')
    .addColumn('runs', 'bigint', (column) => required(column).defaultTo(0))
    .execute();
}
