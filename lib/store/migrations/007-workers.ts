import type { Kysely } from 'kysely';
import { required } from './columns';

export async function createWorkers({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('workers')
    .addColumn('id', 'text', (column) => column.primaryKey())
    .addColumn('beats', 'bigint', required)
    .execute();
  await schema.alterTable('run_details').addColumn('watcher_id', 'text').execute();
}
