import { sql, type Kysely } from 'kysely';
import { ownedByRun, required } from './columns';

export async function createActions({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('actions')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('kind', 'text', required)
    .addColumn('event', 'text', required)
    .addColumn('position', 'integer', required)
    .addColumn('status', 'text', required)
    .addColumn('reason', 'text')
    .addColumn('is_failing', 'integer', required)
    .addColumn('attempt_count', 'integer', required)
    .addColumn('resends', 'integer', required)
    .addColumn('signalled_resends', 'integer', required)
    .addColumn('dispatch_at', 'bigint')
    .addColumn('next_attempt_at', 'bigint')
    .addColumn('created_at', 'bigint', required)
    .addColumn('delivered_at', 'bigint')
    .addColumn('content', 'text')
    .addColumn('results', 'text')
    .execute();
  await schema.createIndex('actions_by_run').on('actions').column('run_id').execute();

  // These are partial, so that their size follows the unfinished and failed rows alone.
  await schema
    .createIndex('actions_to_dispatch')
    .on('actions')
    .column('dispatch_at')
    .where(sql<boolean>`dispatch_at is not null`)
    .execute();
  await schema
    .createIndex('failing_actions')
    .on('actions')
    .columns(['run_id', 'kind', 'status'])
    .where(sql<boolean>`is_failing = 1`)
    .execute();
  await schema
    .createIndex('failing_deliveries')
    .on('webhook_deliveries')
    .columns(['run_id', 'webhook_id', 'status'])
    .where(sql<boolean>`delivered_at is null and attempt_count > 0`)
    .execute();
}
