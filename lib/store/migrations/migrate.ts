import { sql, type Kysely } from 'kysely';
import { ConveneError } from '../../util/errors';
import type { Store } from '../store';
import { withWriteLock } from '../transactions';
import { MIGRATIONS } from '.';
import { deriveAgain, LAST_BACKFILL_VERSION } from './backfill';

/**
 * Applies all pending migrations in one transaction. Kysely's own migrator is not used because on
 * SQLite it takes neither a transaction nor a lock against other processes.
 */
export async function migrate({ db, backend }: Pick<Store, 'db' | 'backend'>): Promise<void> {
  await withWriteLock({ db, backend }, async (tx) => {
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
      await migration(tx as unknown as Kysely<unknown>, backend.name);
      await sql`insert into migrations (version) values (${index + 1})`.execute(tx);
    }
    if (rows.length < LAST_BACKFILL_VERSION) await deriveAgain(tx);
  });
}
