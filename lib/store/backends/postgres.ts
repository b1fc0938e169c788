import { randomUUID } from 'node:crypto';
import { PostgresDialect, PostgresQueryCompiler, sql, type PostgresPoolClient } from 'kysely';
import { Client, DatabaseError, Pool, TypeOverrides, types } from 'pg';
import type { Logger } from '../../config/log';
import { ConveneError, messageOf } from '../../util/errors';
import type { Backend, OnChange } from './backend';

const CHANNEL = 'convene_events';
const TURN_LOCK = 0x636f6e76;
/** A lost connection, exhausted resources, a shutdown, or a transaction ended for idling. */
const OUTAGE_CODES = /^(08|53|57P|25P03)/;
const RELISTEN_AFTER_MS = 500;

/** PostgreSQL refuses NUL in text. JSON columns escape it, so only labels and filters lose it. */
class NulSafeCompiler extends PostgresQueryCompiler {
  protected override addParameter(value: unknown): void {
    super.addParameter(typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value);
  }
}

export function postgresBackend(url: string, log: Logger): Backend {
  const { hostname, port, pathname } = new URL(url);
  const label = `PostgreSQL at ${hostname}:${port || 5432}${pathname}`;
  const numbers = new TypeOverrides();
  numbers.setTypeParser(types.builtins.INT8, Number);
  numbers.setTypeParser(types.builtins.NUMERIC, Number);
  const settings = {
    connectionString: url,
    types: numbers,
    connectionTimeoutMillis: 3000,
    keepAlive: true,
    // A frozen process must not keep its turn from the others.
    idle_in_transaction_session_timeout: 5000,
  };

  const pool = new Pool(settings);
  pool.on('error', (err) => log.warn({ err }, 'lost an idle database connection'));
  // The query in flight reports the failure; unheard, the same error would end the process.
  pool.on('connect', (client) => client.on('error', () => undefined));
  function unavailable(cause: unknown): never {
    const message = `${label} is unavailable: ${messageOf(cause)}`;
    throw new ConveneError('DATABASE_UNAVAILABLE', message, { cause });
  }
  async function connect(): Promise<PostgresPoolClient> {
    const client = await pool.connect().catch(unavailable);
    const query = (text: string, values: unknown[]) =>
      client.query(text, values).catch((error: unknown) => {
        if (error instanceof DatabaseError && !OUTAGE_CODES.test(error.code ?? '')) throw error;
        unavailable(error);
      });
    // Kysely would also pass a cursor, but only to stream, which we never do.
    return { query, release: () => client.release() } as unknown as PostgresPoolClient;
  }
  const dialect = new PostgresDialect({ pool: { connect, end: () => pool.end() } });
  dialect.createQueryCompiler = () => new NulSafeCompiler();

  /** Marks this process's announcements, of which its own listeners have been told directly. */
  const self = `${randomUUID()} `;

  function listen(onChange: OnChange): () => void {
    let client: Client;
    let retry: NodeJS.Timeout | undefined;
    let stopped = false;
    const open = (): void => {
      const opened = (client = new Client(settings));
      opened.on('error', () => void opened.end());
      opened.once('end', () => {
        if (!stopped) retry = setTimeout(open, RELISTEN_AFTER_MS).unref();
      });
      opened.on('notification', ({ payload = '' }) => {
        if (!payload.startsWith(self)) onChange(payload.slice(self.length));
      });
      opened
        .connect()
        .then(() => opened.query(`listen ${CHANNEL}`))
        // Anything may have been announced while nobody listened.
        .then(
          () => onChange(),
          () => opened.end(),
        );
    };
    open();
    return () => {
      stopped = true;
      clearTimeout(retry);
      void client.end();
    };
  }

  return {
    name: 'postgres',
    label,
    dialect,
    async takeTurn(tx) {
      await sql`select pg_advisory_xact_lock(${TURN_LOCK})`.execute(tx);
    },
    async announce(tx, runId) {
      await sql`select pg_notify(${CHANNEL}, ${self + runId})`.execute(tx);
    },
    listen,
  };
}
