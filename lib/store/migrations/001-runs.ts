import { sql, type Kysely } from 'kysely';
import type { DialectName } from '../backends/backend';
import { ownedByRun, required } from './columns';

export async function createRuns({ schema }: Kysely<unknown>, dialect: DialectName): Promise<void> {
  await schema
    .createTable('runs')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('status', 'text', required)
    .addColumn('scenario_ref', 'text')
    .addColumn('source_ref', 'text')
    .addColumn('environment', 'text')
    .addColumn('schedule_id', 'text')
    .addColumn('batch_id', 'text')
    .addColumn('tags', 'text', required)
    .addColumn('search_text', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('updated_at', 'bigint', required)
    .addColumn('archived_at', 'bigint')
    .addColumn('duration_ms', 'bigint')
    .addColumn('error_code', 'text')
    .addColumn('final_action', 'text')
    .addColumn('outcome', 'integer', required)
    .addColumn('signal_count', 'integer', required)
    .addColumn('total_tokens', 'bigint', required)
    .addColumn('cost_usd', 'double precision', required)
    .execute();
  for (const columns of [['created_at'], ['updated_at'], ['status', 'created_at']]) {
    await schema.createIndex(`runs_by_${columns[0]}`).on('runs').columns(columns).execute();
  }
  for (const origin of ['schedule_id', 'batch_id']) {
    await schema
      .createIndex(`runs_by_${origin}`)
      .on('runs')
      .columns([origin, 'created_at'])
      .where(sql.ref(origin), 'is not', null)
      .execute();
  }

  await schema
    .createTable('run_details')
    .addColumn('run_id', 'text', (column) => ownedByRun(column).primaryKey())
    .addColumn('header', 'text', required)
    .addColumn('progress', 'text', required)
    .addColumn('execution_id', 'text')
    .addColumn('retried_by', 'text')
    .execute();

  await schema
    .createTable('events')
    .addColumn('position', dialect === 'sqlite' ? 'integer' : 'bigserial', (column) =>
      dialect === 'sqlite' ? column.primaryKey().autoIncrement() : column.primaryKey(),
    )
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('seq', 'integer', required)
    .addColumn('ts', 'bigint', required)
    .addColumn('type', 'text', required)
    .addColumn('body', 'text', required)
    .addUniqueConstraint('events_once', ['run_id', 'seq'])
    .execute();
  await schema.createIndex('events_by_type').on('events').columns(['type', 'position']).execute();

  await schema
    .createTable('event_blocks')
    .addColumn('block', 'bigint', (column) => column.primaryKey())
    .addColumn('first_ts', 'bigint', required)
    .addColumn('last_ts', 'bigint', required)
    .execute();

  await schema
    .createTable('artifacts')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('kind', 'text', required)
    .addColumn('label', 'text', required)
    .addColumn('uri', 'text')
    .addColumn('inline', 'text')
    .addColumn('created_at', 'bigint', required)
    .execute();
  await schema.createIndex('artifacts_by_run').on('artifacts').column('run_id').execute();

  await schema
    .createTable('agent_totals')
    .addColumn('agent', 'text', (column) => column.primaryKey())
    .addColumn('runs', 'bigint', required)
    .addColumn('messages', 'bigint', required)
    .addColumn('signals', 'bigint', required)
    .addColumn('latency_sum', 'bigint', required)
    .addColumn('latency_count', 'bigint', required)
    .addColumn('confidence_sum', 'double precision', required)
    .addColumn('confidence_count', 'bigint', required)
    .execute();

  await schema
    .createTable('idempotency_keys')
    .addColumn('key', 'text', (column) => column.primaryKey())
    .addColumn('fingerprint', 'text', required)
    .addColumn('run_id', 'text', required)
    .execute();
  await schema.createIndex('keys_by_run').on('idempotency_keys').column('run_id').execute();

  await schema
    .createTable('policies')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('definition', 'text', required)
    .execute();
}
