import { sql, type Kysely } from 'kysely';
import { ConveneError } from '../../errors';
import type { Backend } from '../backends/backend';
import { MIGRATIONS } from '.';

/**
 * Brings the store to this program's format, wholly or not at all. Kysely's own migrator is not
 * used because on SQLite it takes neither a transaction nor a lock against other processes.
 */
export async function migrate(db: Kysely<unknown>, backend: Backend): Promise<void> {
  await db.transaction().execute(async (tx) => {
    await backend.takeTurn(tx);
    await sql`create table if not exists migrations (version integer primary key)`.execute(tx);
    const { rows } = await sql`select version from migrations`.execute(tx);
    if (rows.length > MIGRATIONS.length) {
      throw new ConveneError(
        'INVALID_CONFIG',
        `${backend.label} has format ${rows.length}, and this Convene reads formats up to ` +
          `${MIGRATIONS.length}. Upgrade Convene. Nothing was changed.`,
      );
    }
    for (const [index, migration] of MIGRATIONS.entries()) {
      if (index < rows.length) continue;
      await migration(tx, backend.name);
      await sql`insert into migrations (version) values (${index + 1})`.execute(tx);
    }
  });
}
