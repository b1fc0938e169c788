import { randomUUID } from 'node:crypto';
import { PostgresDialect, PostgresQueryCompiler, sql, type PostgresPoolClient } from 'kysely';
import { Client, DatabaseError, Pool, TypeOverrides, types } from 'pg';
import type { Logger } from '../../config/log';
import { ConveneError, messageOf } from '../../util/errors';
import type { Backend, OnChange } from './backend';

const CHANNEL = 'convene_events';
const WRITE_LOCK_ID = 0x636f6e76;
/** SQLSTATE codes: lost connection, exhausted resources, shutdown, idle transaction timeout. */
const OUTAGE_CODES = /^(08|53|57P|25P03)/;
const RECONNECT_DELAY_MS = 500;

/** PostgreSQL refuses NUL in text. JSON columns escape it, so only labels and filters lose it. */
class NulSafeCompiler extends PostgresQueryCompiler {
  protected override addParameter(value: unknown): void {
    super.addParameter(typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value);
  }
}

export function postgresBackend(url: string, log: Logger): Backend {
  const { hostname, port, pathname } = new URL(url);
  const label = `PostgreSQL at ${hostname}:${port || 5432}${pathname}`;
  const typeParsers = new TypeOverrides();
  typeParsers.setTypeParser(types.builtins.INT8, Number);
  typeParsers.setTypeParser(types.builtins.NUMERIC, Number);
  const settings = {
    connectionString: url,
    types: typeParsers,
    connectionTimeoutMillis: 3000,
    keepAlive: true,
    // A frozen process must not hold the write lock forever.
    idle_in_transaction_session_timeout: 5000,
  };

  const pool = new Pool(settings);
  pool.on('error', (err) => log.warn({ err }, 'lost an idle database connection'));
  // The query in flight reports the error. An 'error' event with no listener would end the process.
  pool.on('connect', (client) => client.on('error', () => undefined));
  function throwUnavailable(cause: unknown): never {
    const message = `${label} is unavailable: ${messageOf(cause)}`;
    throw new ConveneError('DATABASE_UNAVAILABLE', message, { cause });
  }
  async function connect(): Promise<PostgresPoolClient> {
    const client = await pool.connect().catch(throwUnavailable);
    const query = (text: string, values: unknown[]) =>
      client.query(text, values).catch((error: unknown) => {
        if (error instanceof DatabaseError && !OUTAGE_CODES.test(error.code ?? '')) throw error;
        throwUnavailable(error);
      });
    // Kysely would also pass a cursor, but only to stream, which we never do.
    return { query, release: () => client.release() } as unknown as PostgresPoolClient;
  }
  const dialect = new PostgresDialect({ pool: { connect, end: () => pool.end() } });
  dialect.createQueryCompiler = () => new NulSafeCompiler();

  /** Identifies this process's announcements, which its own listeners have already received. */
  const senderPrefix = `${randomUUID()} `;

  function listen(onChange: OnChange): () => void {
    let client: Client;
    let reconnectTimer: NodeJS.Timeout | undefined;
    let stopped = false;
    const open = (): void => {
      const listener = (client = new Client(settings));
      listener.on('error', () => void listener.end());
      listener.once('end', () => {
        if (!stopped) reconnectTimer = setTimeout(open, RECONNECT_DELAY_MS).unref();
      });
      listener.on('notification', ({ payload = '' }) => {
        if (!payload.startsWith(senderPrefix)) onChange(payload.slice(senderPrefix.length));
      });
      listener
        .connect()
        .then(() => listener.query(`listen ${CHANNEL}`))
        // Announcements may have been missed while disconnected.
        .then(
          () => onChange(),
          () => listener.end(),
        );
    };
    open();
    return () => {
      stopped = true;
      clearTimeout(reconnectTimer);
      void client.end();
    };
  }

  return {
    name: 'postgres',
    label,
    dialect,
    async acquireWriteLock(tx) {
      await sql`select pg_advisory_xact_lock(${WRITE_LOCK_ID})`.execute(tx);
    },
    async announce(tx, runId) {
      await sql`select pg_notify(${CHANNEL}, ${senderPrefix + runId})`.execute(tx);
    },
    listen,
  };
}
