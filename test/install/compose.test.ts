// The services of docker-compose.yml as plain processes: its commands, environments, health checks
// and order, with this machine's programs, ports and folders in place of the containers'.
import { execFile, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { ConveneClient } from '../../lib/client';
import { packageRoot } from '../../lib/config/paths';
import { createRuntimeClient } from '../../lib/macp/runtime-client';
import { spawnWithParentWatch } from '../../lib/process/parent-watch';
import { claimPort, portOf, type PortClaim } from '../../lib/process/ports';
import { RECEIPT_KEYS_PATH } from '../../lib/records/receipt';
import { FRAUD, runToEnd } from '../support/api';
import { newSecrets, readCompose, type Service } from '../support/compose';
import { postgresBin, startPostgres, type TestPostgres } from '../support/postgres';
import { until } from '../support/processes';
import { cleanEnvironment } from '../support/stack';
import { tools } from '../support/tools';

const secrets = newSecrets();
const { services } = readCompose(secrets);
const folder = mkdtempSync(path.join(tmpdir(), 'convene-compose-'));
const bin = path.join(folder, 'bin');
const claims: PortClaim[] = [];
const ports = new Map<string, number>();
const running = new Map<string, ChildProcess>();
let postgres: TestPostgres;
let client: ConveneClient;

/** A service with local ports and paths. The test PostgreSQL has only the `postgres` database. */
function localService(name: string): Service & { env: NodeJS.ProcessEnv; cwd: string } {
  const cwd = path.join(folder, name);
  mkdirSync(cwd, { recursive: true });
  const translate = (text: string) =>
    text
      .replace(/\b(postgres|temporal|runtime)(?=:\d)|0\.0\.0\.0/g, '127.0.0.1')
      .replace(':5432/convene', ':5432/postgres')
      .replace(/\b\d{4,5}\b/g, (number) => `${ports.get(number) ?? number}`)
      .replace(/(^|=)\/data\b/, `$1${cwd}`);
  const service: Service = JSON.parse(JSON.stringify(services[name]), (_key, value) =>
    typeof value === 'string' && !Object.values(secrets).includes(value) ? translate(value) : value,
  );
  const PATH = [bin, postgresBin, process.env.PATH].join(path.delimiter);
  return { ...service, cwd, env: { ...cleanEnvironment(), PATH, ...service.environment } };
}

const execIn = (name: string, [command, ...args]: string[]) =>
  promisify(execFile)(command, args, { env: localService(name).env });

function isHealthy(name: string): Promise<boolean> {
  const [form, ...test] = localService(name).healthcheck!.test;
  return execIn(name, form === 'CMD' ? test : ['sh', '-c', ...test]).then(
    () => true,
    () => false,
  );
}

async function start(name: string, { isAgain = false } = {}): Promise<void> {
  if (name === 'postgres' || running.has(name)) return;
  const { command, depends_on = {}, healthcheck, env, cwd } = localService(name);
  for (const dependency of Object.keys(depends_on)) await start(dependency);
  // Temporal goes on listing a worker that has stopped.
  if (healthcheck && !isAgain) expect([name, await isHealthy(name)]).toEqual([name, false]);

  const child = spawnWithParentWatch(command![0], command!.slice(1), { cwd, env, output: 'pipe' });
  running.set(name, child);
  let output = '';
  for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (t) => (output += t));
  await until(() => {
    if (child.exitCode) throw new Error(`${name} ended with ${child.exitCode}:\n${output}`);
    return healthcheck ? isHealthy(name) : child.exitCode === 0;
  });
}

async function stop(name: string): Promise<number | null> {
  const child = running.get(name)!;
  running.delete(name);
  if (child.kill('SIGTERM')) await once(child, 'exit');
  return child.exitCode;
}

beforeAll(async () => {
  mkdirSync(bin);
  symlinkSync(tools.temporal, path.join(bin, 'temporal'));
  symlinkSync(tools.runtime, path.join(bin, 'macp-runtime'));
  symlinkSync(path.join(packageRoot, 'bin/convene.js'), path.join(bin, 'convene'));
  for (const port of ['3000', '7233', '8233', '50051']) {
    claims.push(await claimPort());
    ports.set(port, claims.at(-1)!.port);
  }
  postgres = await startPostgres();
  ports.set('5432', portOf(new URL(await postgres.createDatabase()).host)!);
  for (const name of Object.keys(services)) await start(name);
  const apiKey = secrets.AUTH_API_KEYS.replace('admin:', '');
  client = new ConveneClient({ url: `http://127.0.0.1:${ports.get('3000')}`, apiKey });
});
afterAll(async () => {
  for (const name of [...running.keys()].reverse()) await stop(name);
  await postgres?.stop();
  for (const claim of claims) claim.release();
  rmSync(folder, { recursive: true, force: true });
});

test('a panel decides, with a signed receipt and a searchable run', async () => {
  const run = await runToEnd(client, { scenarioRef: FRAUD });
  expect(run).toMatchObject({ status: 'completed', errorMessage: null });

  const { keys } = await client.request<any>('GET', RECEIPT_KEYS_PATH);
  expect(keys).toMatchObject([{ x: JSON.parse(secrets.MACP_RECEIPT_SIGNING_KEY).x }]);
  const receipt = await client.request('GET', `/runs/${run.id}/receipt`);
  expect(JSON.stringify(receipt)).toContain('"jws"');

  const count = ['temporal', 'workflow', 'count', '--query', "ConveneStatus='completed'"];
  await until(async () => (await execIn('temporal', count)).stdout.includes('Total: 1'));
});

test('Temporal keeps closed runs for 30 days, and serves its UI', async () => {
  const describe = ['temporal', 'operator', 'namespace', 'describe', '--namespace', 'default'];
  expect((await execIn('temporal', describe)).stdout).toMatch(/RetentionTtl\s+720h/);
  expect((await fetch(`http://127.0.0.1:${ports.get('8233')}`)).status).toBe(200);
});

test('the API requires a key, and the runtime a token', async () => {
  expect((await fetch(`http://127.0.0.1:${ports.get('3000')}/runs`)).status).toBe(401);
  const runtime = createRuntimeClient({ address: `127.0.0.1:${ports.get('50051')}` });
  await expect(
    runtime.call('listSessions', {}, { token: async () => 'a-name' }),
  ).rejects.toMatchObject({
    code: 'UNAUTHENTICATED',
  });
  runtime.close();
});

test('a run is decided while the API is down, by a runtime that has just started', async () => {
  expect(await stop('worker')).toBe(0);
  const { runId } = await client.startRun({ scenarioRef: FRAUD });
  expect(await stop('api')).toBe(0);
  await stop('runtime');
  await start('worker', { isAgain: true });
  await execIn('temporal', ['temporal', 'workflow', 'result', '--workflow-id', runId]);
  await start('api');
  expect(await client.getRun(runId)).toMatchObject({ status: 'completed' });
});

test("PostgreSQL's health check tells a server that is up from one that is down", async () => {
  expect(await isHealthy('postgres')).toBe(true);
  await postgres.kill();
  expect(await isHealthy('postgres')).toBe(false);
  await postgres.start();
});
