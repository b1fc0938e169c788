import {
  Client,
  DatabaseError,
  Pool,
  TypeOverrides,
  types,
  type ClientConfig,
  type PoolClient,
} from 'pg';
import type { Logger } from '../../config/log';
import { messageOf } from '../../util/errors';

/** SQLSTATE codes with which PostgreSQL and PgBouncer refuse a connection for its encryption. */
const REFUSAL_CODES = /^(28|08P01)/;
/** Node's codes for a certificate that failed verification. */
const CERTIFICATE_CODES = /CERT|UNABLE_TO_VERIFY/;
const NO_TLS = 'The server does not support SSL connections';
const CONNECT_TIMEOUT_MS = 3000;
/** In a burst of runs, every pooled connection may wait for the write lock. That is no outage. */
const POOL_WAIT_MS = 30_000;

/** The pool would give its clients its own timeout, which also covers the wait for a free one. */
class TimedClient extends Client {
  constructor(config?: ClientConfig) {
    super({ ...config, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
  }
}

export interface Connections {
  /** A pooled connection, which the caller must release. */
  acquire(): Promise<PoolClient>;
  /** A connection outside the pool, which the caller must end. */
  open(): Promise<Client>;
  end(): Promise<void>;
}

/** `attempts` are the ways to connect, in the order to try them. */
export function createConnections(attempts: ClientConfig[], log: Logger): Connections {
  const typeParsers = new TypeOverrides();
  typeParsers.setTypeParser(types.builtins.INT8, Number);
  typeParsers.setTypeParser(types.builtins.NUMERIC, Number);
  const configs = attempts.map((attempt) => ({
    ...attempt,
    types: typeParsers,
    keepAlive: true,
  }));
  // The query in flight reports the error. An 'error' event with no listener would end the process.
  const ignoreErrors = (client: Client | PoolClient) => void client.on('error', () => undefined);
  const pools = configs.map((config) =>
    new Pool({ ...config, Client: TimedClient, connectionTimeoutMillis: POOL_WAIT_MS })
      .on('error', (err) => log.warn({ err }, 'lost an idle database connection'))
      .on('connect', ignoreErrors),
  );
  let lastUsed: Pool | undefined;

  return {
    acquire() {
      // The pool that works goes first while it has connections, or each query would try the other.
      const first = lastUsed?.totalCount ? [lastUsed] : [];
      return connectInOrder([...new Set([...first, ...pools])], async (pool) => {
        const client = await pool.connect();
        lastUsed = pool;
        return client;
      });
    },
    open: () =>
      connectInOrder(configs, async (config) => {
        const client = new TimedClient(config);
        ignoreErrors(client);
        try {
          await client.connect();
          return client;
        } catch (error) {
          void client.end();
          throw error;
        }
      }),
    async end() {
      await Promise.all(pools.map((pool) => pool.end()));
    },
  };
}

async function connectInOrder<Way, Connection>(
  ways: Way[],
  connect: (way: Way) => Promise<Connection>,
): Promise<Connection> {
  const errors: unknown[] = [];
  for (const way of ways) {
    try {
      return await connect(way);
    } catch (error) {
      errors.push(error);
      if (!mayDependOnTls(error)) break;
    }
  }
  const relevant = errors.filter((error) => errors.length === 1 || messageOf(error) !== NO_TLS);
  throw new Error([...new Set(relevant.map(explain))].join('; '), { cause: errors.at(-1) });
}

function mayDependOnTls(error: unknown): boolean {
  if (error instanceof DatabaseError) return REFUSAL_CODES.test(error.code ?? '');
  const { syscall, errors } = error as NodeJS.ErrnoException & Partial<AggregateError>;
  const isUnreachable = syscall === 'connect' || syscall === 'getaddrinfo' || errors !== undefined;
  return !isUnreachable && !messageOf(error).includes('timeout');
}

function explain(error: unknown): string {
  const { code = '' } = error as NodeJS.ErrnoException;
  // The error for a host with several addresses has a code but no message.
  const message = messageOf(error) || code;
  if (message === NO_TLS) return `${message}. To connect without TLS, use sslmode=prefer.`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return `${message}. Use a host name that the certificate lists, or sslmode=verify-ca.`;
  if (!CERTIFICATE_CODES.test(code)) return message;
  return (
    `${message}. Set sslrootcert to the file of the authority that signed the server's ` +
    'certificate. Without sslrootcert, sslmode=require encrypts and checks no certificate.'
  );
}
