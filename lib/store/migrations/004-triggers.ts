import type { Kysely } from 'kysely';
import { required } from './columns';

export async function createTriggers({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('schedule_ids')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .execute();

  await schema
    .createTable('webhooks')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('url', 'text', required)
    .addColumn('events', 'text', required)
    .addColumn('sealed_secret', 'text', required)
    .addColumn('active', 'integer', required)
    .addColumn('event_cursor', 'bigint', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('updated_at', 'bigint', required)
    .execute();

  await schema
    .createTable('webhook_deliveries')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('webhook_id', 'text', (column) =>
      column.notNull().references('webhooks.id').onDelete('cascade'),
    )
    .addColumn('run_id', 'text', required)
    .addColumn('event', 'text', required)
    .addColumn('status', 'text', required)
    .addColumn('attempt_count', 'integer', required)
    .addColumn('next_attempt_at', 'bigint')
    .addColumn('created_at', 'bigint', required)
    .addColumn('delivered_at', 'bigint')
    .addColumn('attempts', 'text', required)
    .addColumn('body', 'text', required)
    .execute();
  await schema.createIndex('deliveries_by_run').on('webhook_deliveries').column('run_id').execute();
  // Serves the log in order, and a webhook's statistics without a look at the rows.
  await schema
    .createIndex('deliveries_by_webhook')
    .on('webhook_deliveries')
    .columns(['webhook_id', 'created_at', 'status', 'delivered_at'])
    .execute();
}
