import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import path from 'node:path';
import { Client } from 'pg';
import { spawnWithParentWatch } from '../../lib/process/parent-watch';
import { claimPort } from '../../lib/process/ports';
import { serverFolder } from './postgres';
import { until } from './processes';

/** Debian keeps it off an ordinary user's PATH. */
export const pgbouncerBin = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin']
  .map((folder) => path.join(folder, 'pgbouncer'))
  .find((file) => existsSync(file));

if (!pgbouncerBin) {
  const message = 'PgBouncer is not installed, so the tests that need it';
  if (process.env.CI) throw new Error(`${message} cannot run, which CI does not allow.`);
  process.stderr.write(`${message} are skipped.\n`);
}

export interface TestPooler {
  /** The database's URL through the pooler. */
  url: string;
  /** Drops every connection, and starts again on the same port. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

/** Starts PgBouncer in front of a database. All but `settings` and the address are its defaults. */
export async function startPgBouncer(databaseUrl: string, settings: string[]): Promise<TestPooler> {
  const { options, write } = serverFolder('convene-pgbouncer-');
  const claim = await claimPort();
  const url = new URL(databaseUrl);
  const config = [
    '[databases]',
    `* = host=${url.hostname} port=${url.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${claim.port}`,
    'unix_socket_dir =',
    'auth_file = users.txt',
    ...settings,
  ];
  write('pgbouncer.ini', `${config.join('\n')}\n`);
  write('users.txt', `"${url.username}" "secret"\n`);
  url.port = `${claim.port}`;
  url.password = 'secret';

  async function answers(): Promise<boolean> {
    const client = new Client(url.href);
    await client.connect();
    await client.end();
    return true;
  }
  async function start() {
    const child = spawnWithParentWatch(pgbouncerBin!, ['pgbouncer.ini'], {
      ...options,
      output: 'pipe',
    });
    child.stderr!.resume();
    await until(() => answers().catch(() => false));
    return child;
  }
  let pooler = await start();
  const kill = async () => pooler.kill('SIGKILL') && (await once(pooler, 'exit'));

  return {
    url: url.href,
    async restart() {
      await kill();
      pooler = await start();
    },
    async stop() {
      await kill();
      claim.release();
      rmSync(options.cwd, { recursive: true, force: true });
    },
  };
}
