import type { ColumnDefinitionBuilder, Kysely } from 'kysely';

const zero = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
  column.notNull().defaultTo(0);

export async function addBacktestRecords({ schema }: Kysely<unknown>): Promise<void> {
  const batches = schema.alterTable('batches');
  await batches.addColumn('budget_usd', 'double precision').execute();
  for (const name of ['spent_usd', 'attempt_spent_usd', 'saved_usd'])
    await batches.addColumn(name, 'double precision', zero).execute();
  await batches.addColumn('unpriced_calls', 'integer', zero).execute();

  const rows = schema.alterTable('batch_rows');
  await rows.addColumn('expected_fields', 'text').execute();
  await rows.addColumn('reused_row_no', 'integer').execute();

  const results = schema.alterTable('batch_results');
  await results.addColumn('measures', 'text').execute();
  await results.addColumn('needs_review', 'integer', zero).execute();
  await results.addColumn('lane', 'integer').execute();
}
