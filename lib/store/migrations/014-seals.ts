import { sql, type Kysely } from 'kysely';
import { ownedByRun, required } from './columns';

export async function createSeals(db: Kysely<unknown>): Promise<void> {
  const { schema } = db;
  await schema
    .createTable('seals')
    .addColumn('run_id', 'text', (column) => ownedByRun(column).primaryKey())
    .addColumn('body', 'text', required)
    .addColumn('copies', 'text', required)
    .execute();

  await schema
    .createTable('public_keys')
    .addColumn('signs', 'text', required)
    .addColumn('kid', 'text', required)
    .addColumn('jwk', 'text', required)
    .addColumn('added_at', 'bigint', required)
    .addPrimaryKeyConstraint('public_keys_once', ['signs', 'kid'])
    .execute();

  await schema.createTable('sealing').addColumn('since', 'bigint', required).execute();
  await sql`insert into sealing (since) values (${Date.now()})`.execute(db);
}
