import { sql, type Kysely, type QueryExecutorProvider } from 'kysely';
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
    const format = await readFormat(tx, backend.label);
    for (const [index, migration] of MIGRATIONS.entries()) {
      if (index < format) continue;
      await migration(tx as unknown as Kysely<unknown>, backend.name);
      await sql`insert into migrations (version) values (${index + 1})`.execute(tx);
    }
    if (format < LAST_BACKFILL_VERSION) await deriveAgain(tx);
  });
}

/** Takes the first steps of `migrate`, which need its privileges, and rolls them back. */
export async function countPendingMigrations({
  db,
  backend,
}: Pick<Store, 'db' | 'backend'>): Promise<number> {
  const tx = await db.startTransaction().execute();
  try {
    await backend.acquireWriteLock(tx);
    return MIGRATIONS.length - (await readFormat(tx, backend.label));
  } finally {
    await tx.rollback().execute();
  }
}

/** The number of migrations that the store has had. */
async function readFormat(tx: QueryExecutorProvider, label: string): Promise<number> {
  await sql`create table if not exists migrations (version integer primary key)`.execute(tx);
  const { rows } = await sql`select version from migrations`.execute(tx);
  if (rows.length <= MIGRATIONS.length) return rows.length;
  throw new ConveneError(
    'INVALID_CONFIG',
    `${label} has format ${rows.length}, and this Convene reads formats up to ` +
      `${MIGRATIONS.length}. Upgrade Convene. Nothing was changed.`,
  );
}
