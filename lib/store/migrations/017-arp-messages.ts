import { sql, type Kysely } from 'kysely';
import { ownedByRun, required } from './columns';

export async function createArpMessages({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('arp_audit')
    .addColumn('connection_id', 'text', required)
    .addColumn('seq', 'integer', required)
    .addColumn('self_hash', 'text', required)
    .addColumn('entry', 'text', required)
    .addPrimaryKeyConstraint('arp_audit_key', ['connection_id', 'seq'])
    .execute();

  await schema
    .createTable('arp_requests')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('connection_id', 'text', required)
    .addColumn('msg_id', 'text', required)
    .addColumn('thread_id', 'text', required)
    .addColumn('received_at', 'bigint', required)
    .addColumn('is_allowed', 'integer', required)
    .addColumn('status', 'text', required)
    .addColumn('run_id', 'text')
    .addColumn('content', 'text')
    .addColumn('replying_since', 'bigint')
    .addColumn('due_at', 'bigint')
    .execute();
  await schema
    .createIndex('arp_requests_by_connection')
    .on('arp_requests')
    .columns(['connection_id', 'is_allowed', 'received_at'])
    .execute();
  await schema.createIndex('arp_requests_by_run').on('arp_requests').column('run_id').execute();
  // These are partial, so that their size follows the unfinished rows alone.
  await schema
    .createIndex('due_arp_requests')
    .on('arp_requests')
    .column('due_at')
    .where(sql<boolean>`due_at is not null`)
    .execute();
  await schema
    .createIndex('running_arp_requests')
    .on('arp_requests')
    .columns(['connection_id', 'run_id'])
    .where(sql<boolean>`status = 'running'`)
    .execute();

  await schema
    .createTable('arp_threads')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('connection_id', 'text', required)
    .addColumn('status', 'text', required)
    .addColumn('reply', 'text')
    .execute();
  await schema.createIndex('arp_threads_by_run').on('arp_threads').column('run_id').execute();
}
