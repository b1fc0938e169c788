import type { Kysely } from 'kysely';
import { required } from './columns';

export async function createAudit({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('audit')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('actor', 'text', required)
    .addColumn('actor_type', 'text', required)
    .addColumn('action', 'text', required)
    .addColumn('resource', 'text', required)
    .addColumn('resource_id', 'text')
    .addColumn('details', 'text', required)
    .addColumn('request_id', 'text')
    .addColumn('created_at', 'bigint', required)
    .execute();
  await schema.createIndex('audit_by_time').on('audit').columns(['created_at', 'id']).execute();
  await schema.createIndex('audit_by_resource').on('audit').column('resource_id').execute();
}
