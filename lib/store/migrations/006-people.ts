import type { Kysely } from 'kysely';
import { ownedByRun, required } from './columns';

export async function createSeatsAndReceipts({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('waiting_seats')
    .addColumn('run_id', 'text', ownedByRun)
    .addColumn('seat', 'integer', required)
    .addColumn('asked_at', 'bigint', required)
    .addColumn('allowed_keys', 'text')
    .addPrimaryKeyConstraint('waiting_seats_once', ['run_id', 'seat'])
    .execute();
  await schema
    .createIndex('waiting_seats_by_age')
    .on('waiting_seats')
    .columns(['asked_at', 'run_id', 'seat'])
    .execute();

  await schema
    .createTable('receipts')
    .addColumn('run_id', 'text', (column) => ownedByRun(column).primaryKey())
    .addColumn('body', 'text', required)
    .execute();
}
