import type { Kysely } from 'kysely';
import { ownedByRun, required } from './columns';

export async function createModelCalls({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('model_calls')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('status', 'text', required)
    .addColumn('started_at', 'bigint', required)
    .addColumn('cost_usd', 'double precision')
    .addColumn('reported', 'integer', required)
    .addColumn('summary', 'text', required)
    .addColumn('content', 'text', required)
    .execute();
  await schema
    .createIndex('model_calls_by_run')
    .on('model_calls')
    .columns(['run_id', 'started_at', 'id'])
    .execute();

  await schema
    .createTable('steps')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('content', 'text', required)
    .execute();
  await schema.createIndex('steps_by_run').on('steps').column('run_id').execute();

  await schema
    .createTable('model_spend')
    .addColumn('day', 'text', (column) => column.primaryKey())
    .addColumn('usd', 'double precision', required)
    .execute();

  const sums = [
    ['runs', 'unpriced_calls', 'integer'],
    ['run_durations', 'model_calls', 'bigint'],
    ['run_durations', 'unpriced_calls', 'bigint'],
    ['run_durations', 'total_tokens', 'bigint'],
    ['run_durations', 'cost_usd', 'double precision'],
  ] as const;
  for (const [table, name, type] of sums) {
    await schema
      .alterTable(table)
      .addColumn(name, type, (column) => required(column).defaultTo(0))
      .execute();
  }
}
