import { mkdirSync } from 'node:fs';
import path from 'node:path';
import {
  CompiledQuery,
  SqliteDialect,
  SqliteDriver,
  type DatabaseConnection,
  type SqliteStatement,
  type TransactionSettings,
} from 'kysely';
import Database from 'libsql';
import { ConveneError, messageOf } from '../../util/errors';
import type { Backend } from './backend';

const PRAGMAS = [
  'busy_timeout = 10000',
  'journal_mode = WAL',
  // Commits survive a killed process. Those lost in a power cut can be rebuilt from Temporal.
  'synchronous = NORMAL',
  'foreign_keys = ON',
];

const MAX_CACHED_STATEMENTS = 500;

/** SQLite does not notify a process of another's commit, so `data_version` is polled. */
const CHANGE_POLL_INTERVAL_MS = 50;

/**
 * Takes the write lock at BEGIN. A deferred transaction that writes would fail, not wait, if
 * another process wrote first.
 */
class WriteLockingDriver extends SqliteDriver {
  override async beginTransaction(
    connection: DatabaseConnection,
    settings?: TransactionSettings,
  ): Promise<void> {
    const begin = settings?.accessMode === 'read only' ? 'begin' : 'begin immediate';
    await connection.executeQuery(CompiledQuery.raw(begin));
  }
}

export function sqliteBackend(file: string): Backend {
  const database = openFile(file);
  const statements = new Map<string, SqliteStatement>();
  function prepare(text: string): SqliteStatement {
    if (statements.size >= MAX_CACHED_STATEMENTS) statements.clear();
    const statement = statements.get(text) ?? database.prepare(text);
    statements.set(text, statement);
    return statement;
  }

  const connection = { database: { prepare, close: () => void database.close() } };
  const dialect = new SqliteDialect(connection);
  dialect.createDriver = () => new WriteLockingDriver(connection);

  return {
    name: 'sqlite',
    label: `The store at ${file}`,
    dialect,
    // No-ops: `begin immediate` already takes the write lock, and other processes poll the file.
    acquireWriteLock: () => Promise.resolve(),
    announce: () => Promise.resolve(),
    hearsNotifications: () => Promise.resolve(true),
    listen(onChange) {
      const version = (): string => JSON.stringify(prepare('pragma data_version').all([]));
      let lastVersion = version();
      const timer = setInterval(() => {
        const previousVersion = lastVersion;
        lastVersion = version();
        if (lastVersion !== previousVersion) onChange();
      }, CHANGE_POLL_INTERVAL_MS).unref();
      return () => clearInterval(timer);
    },
  };
}

function openFile(file: string): Database.Database {
  try {
    mkdirSync(path.dirname(file), { recursive: true });
    const database = new Database(file);
    for (const pragma of PRAGMAS) database.exec(`pragma ${pragma}`);
    return database;
  } catch (cause) {
    const message = `The store at ${file} cannot be opened: ${messageOf(cause)}`;
    throw new ConveneError('DATABASE_UNAVAILABLE', message, { cause });
  }
}
