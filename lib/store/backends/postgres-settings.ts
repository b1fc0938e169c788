// Reads DATABASE_URL's TLS settings as libpq does. The `pg` package gives them other meanings.
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { Client, type ClientConfig } from 'pg';
import { ConveneError, messageOf } from '../../util/errors';

const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** The `pg` package's own `ssl` parameter, as an `sslmode`. */
const SSL_FLAGS: Record<string, string | undefined> = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
};
const IDLE_TIMEOUT = 'idle_in_transaction_session_timeout';
/** A frozen process must not hold the write lock forever. */
const DEFAULT_IDLE_TIMEOUT_MS = 5000;

interface PostgresSettings {
  /** Names the database in messages, without its password. */
  label: string;
  /** The ways to connect, in the order to try them. `allow` and `prefer` have two. */
  attempts: ClientConfig[];
  /** To be set in each transaction: a pooler refuses it as a start-up parameter. */
  idleTimeoutMs: number;
}

export function readPostgresSettings(url: string, env = process.env): PostgresSettings {
  const [address = '', ...query] = url.split('?');
  const pairs = query.join('?').split('&');
  const isReadHere = (pair: string) => pair.startsWith('ssl') || pair.startsWith(IDLE_TIMEOUT);
  const params = new Map(new URLSearchParams(pairs.filter(isReadHere).join('&')));
  const connectionString = `${address}?${pairs.filter((pair) => !isReadHere(pair)).join('&')}`;
  const { host, port, database } = resolveAddress(connectionString);
  // libpq never uses TLS on a Unix socket.
  const choices = host.startsWith('/') ? [false] : tlsChoices(params, env);
  const sslnegotiation = params.get('sslnegotiation') as ClientConfig['sslnegotiation'];
  const idleTimeoutMs = Number.parseInt(params.get(IDLE_TIMEOUT) ?? '', 10);
  return {
    label: `PostgreSQL at ${host}:${port}/${database ?? ''}`,
    attempts: choices.map((ssl) => ({ connectionString, ssl, sslnegotiation })),
    idleTimeoutMs: idleTimeoutMs >= 0 ? idleTimeoutMs : DEFAULT_IDLE_TIMEOUT_MS,
  };
}

/** Applies `pg`'s defaults and the `PG*` variables, without connecting. */
function resolveAddress(connectionString: string): Pick<Client, 'host' | 'port' | 'database'> {
  try {
    if (/^[a-z][a-z\d+.-]*:\//i.test(connectionString.trim()))
      return new Client({ connectionString, ssl: true });
  } catch {
    // The parser's error is not passed on, because it may quote the password.
  }
  throw invalid(
    'DATABASE_URL must look like postgres://user:password@host:5432/database, with special ' +
      'characters in the password percent-encoded.',
  );
}

function tlsChoices(params: Map<string, string>, env: NodeJS.ProcessEnv): ClientConfig['ssl'][] {
  const setting = (name: string) => params.get(name) || env[`PG${name.toUpperCase()}`] || undefined;
  const readFile = (name: string, file = setting(name)): string | undefined => {
    try {
      return file && readFileSync(file, 'utf8');
    } catch (error) {
      throw invalid(`PostgreSQL's ${name} cannot be read: ${messageOf(error)}`);
    }
  };
  const usesSystemRoots = setting('sslrootcert') === 'system';
  const mode = modeInUrl(params) ?? setting('sslmode') ?? defaultMode(params, usesSystemRoots);
  if (mode === 'disable') return [false];
  // `no-verify` is the `pg` package's own mode.
  if (!SSL_MODES.includes(mode) && mode !== 'no-verify') {
    const source = modeInUrl(params) ? 'The sslmode in DATABASE_URL' : 'PGSSLMODE';
    throw invalid(`${source} is "${mode}". It must be one of: ${SSL_MODES.join(', ')}.`);
  }
  if (usesSystemRoots && mode !== 'verify-full')
    throw invalid(`sslrootcert=system needs sslmode=verify-full, not ${mode}.`);

  const rootFile = setting('sslrootcert') ?? defaultRootFile(env);
  const ca = usesSystemRoots ? undefined : readFile('sslrootcert', rootFile);
  const tls: ConnectionOptions = {
    ca,
    cert: readFile('sslcert'),
    key: readFile('sslkey'),
    crl: readFile('sslcrl'),
    passphrase: params.get('sslpassword'),
    rejectUnauthorized: mode.startsWith('verify-') || (ca !== undefined && mode !== 'no-verify'),
  };
  // Anyone can get a certificate from a public authority, so with those the name is always checked.
  if (ca !== undefined && mode !== 'verify-full') tls.checkServerIdentity = () => undefined;
  if (mode === 'allow') return [false, tls];
  return mode === 'prefer' ? [tls, false] : [tls];
}

function modeInUrl(params: Map<string, string>): string | undefined {
  const flag = params.get('ssl');
  return params.get('sslmode') || (flag && (SSL_FLAGS[flag] ?? flag)) || undefined;
}

/** A URL that has TLS settings but no mode must not fall back to plain text. */
function defaultMode(params: Map<string, string>, usesSystemRoots: boolean): string {
  const hasFiles = ['sslrootcert', 'sslcert', 'sslkey'].some((name) => params.get(name));
  const isDirect = params.get('sslnegotiation') === 'direct';
  return hasFiles || isDirect || usesSystemRoots ? 'verify-full' : 'prefer';
}

function defaultRootFile(env: NodeJS.ProcessEnv): string | undefined {
  const file = path.join(env.HOME ?? homedir(), '.postgresql', 'root.crt');
  return existsSync(file) ? file : undefined;
}

function invalid(message: string): ConveneError {
  return new ConveneError('INVALID_CONFIG', message);
}
