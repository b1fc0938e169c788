import { execFileSync, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Client } from 'pg';
import { spawnWithParentWatch } from '../../lib/process/parent-watch';
import { claimPort } from '../../lib/process/ports';
import { descendantsOf, isAlive, until } from './processes';

const DEBIAN = '/usr/lib/postgresql';

/** The folder with `initdb` and `postgres`. Debian keeps it off the PATH. */
export const postgresBin = [
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((v) => path.join(DEBIAN, v, 'bin')) : []),
  ...(process.env.PATH ?? '').split(path.delimiter),
].find((folder) => existsSync(path.join(folder, 'initdb')));

if (!postgresBin) {
  const message = 'PostgreSQL is not installed, so the tests that need it';
  if (process.env.CI) throw new Error(`${message} cannot run, which CI does not allow.`);
  process.stderr.write(`${message} are skipped.\n`);
}

export interface TestPostgres {
  /** The URL of a new, empty database. */
  createDatabase(): Promise<string>;
  /** `kill -9` of the server and its helpers. It stays down until `start`. */
  kill(): Promise<void>;
  start(): Promise<void>;
  stop(): Promise<void>;
}

/** A temporary folder, and a user who owns it: PostgreSQL and PgBouncer refuse to run as root. */
export function serverFolder(prefix: string) {
  const cwd = mkdtempSync(path.join(tmpdir(), prefix));
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);
  function write(name: string, content: string): void {
    writeFileSync(path.join(cwd, name), content, { mode: 0o600 });
    if (user) chownSync(path.join(cwd, name), user.uid, user.gid);
  }
  return { options: { ...user, cwd }, write };
}

/**
 * Starts a dedicated PostgreSQL server, on loopback, in a temporary folder. `files` are written to
 * that folder first, such as a `pg_hba.conf`.
 */
export async function startPostgres(files: Record<string, string> = {}): Promise<TestPostgres> {
  const { options, write } = serverFolder('convene-postgres-');
  const folder = options.cwd;
  const init = [
    '-D',
    folder,
    '-U',
    'convene',
    '-A',
    'trust',
    '-E',
    'UTF8',
    '--no-locale',
    '--no-sync',
  ];
  execFileSync(path.join(postgresBin!, 'initdb'), init, options);
  for (const [name, content] of Object.entries(files)) write(name, content);
  const claim = await claimPort();
  const urlOf = (database: string) => `postgres://convene@127.0.0.1:${claim.port}/${database}`;

  async function execute(statement: string): Promise<true> {
    const client = new Client(urlOf('postgres'));
    await client.connect();
    await client.query(statement).finally(() => client.end());
    return true;
  }

  let server: ChildProcess;
  async function start() {
    const args = ['-D', folder, '-p', `${claim.port}`, '-h', '127.0.0.1', '-k', ''];
    // fsync can be off: writes that reached the kernel survive a killed process.
    server = spawnWithParentWatch(
      path.join(postgresBin!, 'postgres'),
      [...args, '-c', 'fsync=off'],
      {
        ...options,
        output: 'pipe',
      },
    );
    server.stderr!.resume();
    await until(() => execute('select 1').catch(() => false));
  }
  const isUp = () => server.exitCode === null && server.signalCode === null;
  await start();

  return {
    start,
    async createDatabase() {
      const name = `test_${randomUUID().replaceAll('-', '')}`;
      await execute(`create database ${name}`);
      return urlOf(name);
    },
    async kill() {
      const helpers = descendantsOf(server.pid!);
      server.kill('SIGKILL');
      await once(server, 'exit');
      for (const pid of helpers.filter(isAlive)) {
        try {
          process.kill(pid, 'SIGKILL');
        } catch {
          // The helper has already exited, because the server died.
        }
      }
      await until(() => !helpers.some(isAlive));
    },
    async stop() {
      if (isUp() && server.kill('SIGQUIT')) await once(server, 'exit');
      claim.release();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
