import { execFileSync, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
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

/** Starts a dedicated PostgreSQL server, on loopback, in a temporary folder. */
export async function startPostgres(): Promise<TestPostgres> {
  const folder = mkdtempSync(path.join(tmpdir(), 'convene-postgres-'));
  // PostgreSQL refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder };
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
