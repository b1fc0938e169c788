import type { Kysely } from 'kysely';
import { required } from './columns';

export async function createTotals({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('run_totals')
    .addColumn('grain', 'integer', required)
    .addColumn('bucket', 'bigint', required)
    .addColumn('scenario_ref', 'text', required)
    .addColumn('source_ref', 'text', required)
    .addColumn('environment', 'text', required)
    .addColumn('tally', 'text', required)
    .addPrimaryKeyConstraint('run_totals_key', [
      'grain',
      'bucket',
      'scenario_ref',
      'source_ref',
      'environment',
    ])
    .execute();

  await schema
    .createTable('run_durations')
    .addColumn('status', 'text', required)
    .addColumn('mode_name', 'text', required)
    .addColumn('up_to_ms', 'bigint', required)
    .addColumn('runs', 'bigint', required)
    .addColumn('total_ms', 'bigint', required)
    .addPrimaryKeyConstraint('run_durations_key', ['status', 'mode_name', 'up_to_ms'])
    .execute();
}
