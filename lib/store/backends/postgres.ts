import { randomUUID } from 'node:crypto';
import { PostgresDialect, PostgresQueryCompiler, sql, type PostgresPoolClient } from 'kysely';
import { DatabaseError } from 'pg';
import type { Logger } from '../../config/log';
import { ConveneError, messageOf } from '../../util/errors';
import type { Backend } from './backend';
import { CHANNEL, followChanges, probeNotifications } from './postgres-changes';
import { createConnections } from './postgres-connections';
import { readPostgresSettings } from './postgres-settings';

const WRITE_LOCK_ID = 0x636f6e76;
/** SQLSTATE codes: lost connection, exhausted resources, shutdown, idle transaction timeout. */
const OUTAGE_CODES = /^(08|53|57P|25P03)/;
const BEGIN = /^(begin|start transaction)\b/;

/** PostgreSQL refuses NUL in text. JSON columns escape it, so only labels and filters lose it. */
class NulSafeCompiler extends PostgresQueryCompiler {
  protected override addParameter(value: unknown): void {
    super.addParameter(typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value);
  }
}

/** Keeps no state in a session and names no statement, so that it works behind a pooler. */
export function postgresBackend(url: string, log: Logger): Backend {
  const { label, attempts, idleTimeoutMs } = readPostgresSettings(url);
  const connections = createConnections(attempts, log);
  const setIdleTimeout = `set local idle_in_transaction_session_timeout = ${idleTimeoutMs}`;

  function throwUnavailable(cause: unknown): never {
    const message = `${label} is unavailable: ${messageOf(cause)}`;
    throw new ConveneError('DATABASE_UNAVAILABLE', message, { cause });
  }
  async function connect(): Promise<PostgresPoolClient> {
    const client = await connections.acquire().catch(throwUnavailable);
    const query = (text: string, values: unknown[]) => {
      // Sent with BEGIN, so that it costs no round trip.
      const statements = BEGIN.test(text) ? `${text}; ${setIdleTimeout}` : text;
      return client.query(statements, values).catch((error: unknown) => {
        if (error instanceof DatabaseError && !OUTAGE_CODES.test(error.code ?? '')) throw error;
        throwUnavailable(error);
      });
    };
    // Kysely would also pass a cursor, but only to stream, which we never do.
    return { query, release: () => client.release() } as unknown as PostgresPoolClient;
  }
  const dialect = new PostgresDialect({ pool: { connect, end: () => connections.end() } });
  dialect.createQueryCompiler = () => new NulSafeCompiler();

  /** Identifies this process's announcements, which its own listeners have already received. */
  const senderPrefix = `${randomUUID()} `;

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
    listen: (onChange) => followChanges(connections, senderPrefix, onChange, log),
    hearsNotifications: () => probeNotifications(connections).catch(throwUnavailable),
  };
}
