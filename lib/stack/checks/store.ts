import { existsSync } from 'node:fs';
import { Kysely } from 'kysely';
import type { Config } from '../../config';
import type { Logger } from '../../config/log';
import type { Backend } from '../../store/backends/backend';
import { countPendingMigrations } from '../../store/migrations/migrate';
import { hearsNotifications, openBackend, sqliteFile } from '../../store/store';
import type { Tables } from '../../store/tables';
import { ok, pending, runChecks, warning, type CheckResult } from './finding';

/** Opens the store without migrating it, since an older server may still be using it. */
export async function checkStore(config: Config, log: Logger): Promise<CheckResult> {
  if (!config.DATABASE_URL && !existsSync(sqliteFile(config)))
    return ok('SQLite, in the data folder');
  const backend = openBackend(config, log);
  const db = new Kysely<Tables>({ dialect: backend.dialect });
  try {
    const result =
      (await countPendingMigrations({ db, backend })) === 0
        ? ok(`${backend.label} opens, and can be written`)
        : pending(`${backend.label} opens, and its tables will be brought up to date`);
    if (backend.name === 'sqlite') return result;
    return { ...result, more: await runChecks({ Notifications: () => checkListen(backend) }) };
  } finally {
    await db.destroy();
  }
}

async function checkListen(backend: Backend): Promise<CheckResult> {
  if (await hearsNotifications({ backend })) return ok('LISTEN heard a notification');
  return warning(
    'LISTEN hears nothing, as behind a pooler in transaction mode. Convene polls instead, so ' +
      "other processes' events reach streams later. A direct connection or session mode avoids that.",
  );
}
