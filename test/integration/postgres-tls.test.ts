import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Kysely, sql } from 'kysely';
import { createLogger } from '../../lib/config/log';
import { postgresBackend } from '../../lib/store/backends/postgres';
import { messageOf } from '../../lib/util/errors';
import { localhostCertificate } from '../support/certificate';
import { postgresBin, startPostgres, type TestPostgres } from '../support/postgres';
import { until } from '../support/processes';

// Each database of the server stands for a server with one rule.
const HBA = `
host      postgres   all 127.0.0.1/32 trust
hostssl   tls_only   all 127.0.0.1/32 trust
hostnossl plain_only all 127.0.0.1/32 trust
hostssl   by_cert    all 127.0.0.1/32 trust clientcert=verify-ca
`;

(postgresBin ? describe : describe.skip)('sslmode, with a self-signed server', () => {
  const log = createLogger({ LOG_LEVEL: 'silent' });
  const savedEnv = { ...process.env };
  let own: ReturnType<typeof localhostCertificate>;
  let other: typeof own;
  let servers: TestPostgres[];
  let ports: { tls: string; plain: string };
  let home: string;

  /** `target` is `host/database?query`. The certificate names `localhost`, and not 127.0.0.1. */
  function urlOf(target: string, port = ports.tls): string {
    const filled = target.replace('OWN', own.cert).replace('KEY', own.key);
    return `postgres://convene@${filled.replace('OTHER', other.cert).replace('/', `:${port}/`)}`;
  }
  async function execute<Row>(url: string, statement: string): Promise<Row[]> {
    const db = new Kysely({ dialect: postgresBackend(url, log).dialect });
    const query = sql.raw<Row>(statement).execute(db);
    return (await query.finally(() => db.destroy())).rows;
  }
  function outcomeOf(url: string): Promise<string> {
    const statement = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
    return execute<{ ssl: boolean }>(url, statement).then(
      ([row]) => (row!.ssl ? 'encrypted' : 'plain text'),
      messageOf,
    );
  }

  beforeAll(async () => {
    [own, other] = [localhostCertificate(), localhostCertificate()];
    const withTls = await startPostgres({
      'server.crt': readFileSync(own.cert, 'utf8'),
      'server.key': readFileSync(own.key, 'utf8'),
      'postgresql.auto.conf': "ssl = on\nssl_ca_file = 'server.crt'\n",
      'pg_hba.conf': HBA,
    });
    const without = await startPostgres();
    servers = [withTls, without];
    const portOf = async (server: TestPostgres) => new URL(await server.createDatabase()).port;
    ports = { tls: await portOf(withTls), plain: await portOf(without) };
    for (const name of ['tls_only', 'plain_only', 'by_cert'])
      await execute(urlOf('127.0.0.1/postgres?sslmode=disable'), `create database ${name}`);
  });
  afterAll(async () => {
    await Promise.all(servers.map((server) => server.stop()));
    own.remove();
    other.remove();
  });
  beforeEach(() => {
    home = mkdtempSync(path.join(tmpdir(), 'convene-home-'));
    process.env = { PATH: savedEnv.PATH, HOME: home };
  });
  afterEach(() => {
    process.env = savedEnv;
    rmSync(home, { recursive: true });
  });

  const UNTRUSTED = /self.signed certificate.*Set sslrootcert/;
  const WRONG_NAME = /does not match.*sslmode=verify-ca/;

  test.each<[string, string | RegExp]>([
    ['127.0.0.1/postgres', 'encrypted'],
    ['127.0.0.1/plain_only', 'plain text'],
    ['127.0.0.1/postgres?sslmode=disable', 'plain text'],
    ['127.0.0.1/tls_only?sslmode=disable', /no encryption/],
    ['127.0.0.1/postgres?sslmode=allow', 'plain text'],
    ['127.0.0.1/tls_only?sslmode=allow', 'encrypted'],
    ['127.0.0.1/postgres?sslmode=prefer', 'encrypted'],
    ['127.0.0.1/plain_only?sslmode=prefer', 'plain text'],
    ['127.0.0.1/postgres?sslmode=prefer&sslrootcert=OTHER', 'plain text'],
    ['127.0.0.1/postgres?application_name=a%20b&sslmode=require', 'encrypted'],
    ['127.0.0.1/plain_only?sslmode=require', /SSL encryption/],
    ['127.0.0.1/postgres?sslmode=require&sslrootcert=OWN', 'encrypted'],
    ['127.0.0.1/postgres?sslmode=require&sslrootcert=OTHER', UNTRUSTED],
    ['127.0.0.1/postgres?sslmode=verify-ca&sslrootcert=OWN', 'encrypted'],
    ['127.0.0.1/postgres?sslmode=verify-ca&sslrootcert=OTHER', UNTRUSTED],
    ['127.0.0.1/postgres?sslmode=verify-ca', UNTRUSTED],
    ['localhost/postgres?sslmode=verify-full&sslrootcert=OWN', 'encrypted'],
    ['127.0.0.1/postgres?sslmode=verify-full&sslrootcert=OWN', WRONG_NAME],
    ['localhost/postgres?sslmode=verify-full', UNTRUSTED],
    ['localhost/postgres?sslrootcert=system', UNTRUSTED],
    ['127.0.0.1/by_cert?sslmode=require', /valid client certificate/],
    ['127.0.0.1/by_cert?sslmode=require&sslcert=OWN&sslkey=KEY', 'encrypted'],
    // The `pg` package's own spellings.
    ['127.0.0.1/postgres?sslmode=no-verify', 'encrypted'],
    ['127.0.0.1/postgres?sslmode=require&uselibpqcompat=true', 'encrypted'],
    ['localhost/postgres?ssl=true', UNTRUSTED],
    ['127.0.0.1/postgres?ssl=0', 'plain text'],
    ['127.0.0.1/postgres?sslrootcert=OWN', WRONG_NAME],
    // Mistakes.
    ['127.0.0.1/postgres?sslmode=required', /is "required". It must be one of: disable, allow/],
    ['127.0.0.1/postgres?sslmode=require&sslrootcert=system', /needs sslmode=verify-full/],
    ['127.0.0.1/postgres?sslmode=require&sslrootcert=none.pem', /sslrootcert cannot be read.*none/],
  ])('%s: %s', async (target, expected) => {
    expect(await outcomeOf(urlOf(target))).toMatch(expected);
  });

  test.each<[string, string | RegExp]>([
    ['', 'plain text'],
    ['allow', 'plain text'],
    ['prefer', 'plain text'],
    ['require', /does not support SSL.*sslmode=prefer/],
  ])('a server without TLS, and sslmode=%s: %s', async (mode, expected) => {
    const url = urlOf(`127.0.0.1/postgres?sslmode=${mode}`, ports.plain);
    expect(await outcomeOf(url)).toMatch(expected);
  });

  test('the variables apply where the URL is silent', async () => {
    process.env.PGSSLMODE = 'require';
    expect(await outcomeOf(urlOf('127.0.0.1/postgres'))).toBe('encrypted');
    expect(await outcomeOf(urlOf('127.0.0.1/plain_only'))).toMatch(/SSL encryption/);
    expect(await outcomeOf(urlOf('127.0.0.1/postgres?sslmode=disable'))).toBe('plain text');
    Object.assign(process.env, { PGSSLMODE: 'verify-full', PGSSLROOTCERT: own.cert });
    expect(await outcomeOf(urlOf('localhost/postgres'))).toBe('encrypted');
    expect(await outcomeOf(urlOf('127.0.0.1/postgres'))).toMatch(WRONG_NAME);
  });

  test('a root certificate in the home folder is used', async () => {
    mkdirSync(path.join(home, '.postgresql'));
    copyFileSync(other.cert, path.join(home, '.postgresql', 'root.crt'));
    expect(await outcomeOf(urlOf('127.0.0.1/postgres?sslmode=require'))).toMatch(UNTRUSTED);
  });

  test('the listening connection follows the mode too', async () => {
    const backend = postgresBackend(urlOf('127.0.0.1/tls_only?sslmode=allow'), log);
    const db = new Kysely({ dialect: backend.dialect });
    await sql`select 1`.execute(db);
    expect(await until(() => backend.hearsNotifications()).finally(() => db.destroy())).toBe(true);
  });

  test('a malformed URL is refused without its password', async () => {
    const outcome = await outcomeOf('postgres://convene:se/cret@127.0.0.1/postgres');
    expect(outcome).toMatch(/^DATABASE_URL must look like/);
    expect(outcome).not.toContain('cret');
  });
});
