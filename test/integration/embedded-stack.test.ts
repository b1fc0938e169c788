import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { isListening } from '../../lib/process/ports';
import { runningStack } from '../../lib/stack/stack-file';
import { isAlive, startConvene, until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';
import { tools } from '../support/tools';

let stack: TestStack;
beforeAll(async () => {
  stack = await startTestStack({ args: ['--no-api', '--no-worker'] });
});
afterAll(() => stack.stop());

function temporalCli(...args: string[]) {
  const where = ['--address', stack.stackFile().temporalAddress, '--output', 'json'];
  return JSON.parse(execFileSync(tools.temporal, [...args, ...where], { encoding: 'utf8' }));
}

const addresses = () => ({ ...stack.stackFile(), pids: undefined });

test('Temporal keeps runs for 30 days, can search them, and serves its UI', async () => {
  const namespace = temporalCli('operator', 'namespace', 'describe', '--namespace', 'default');
  expect(namespace.config.workflowExecutionRetentionTtl).toBe(`${30 * 86_400}s`);
  expect(temporalCli('operator', 'search-attribute', 'list').customAttributes).toMatchObject({
    ConveneScenario: 'INDEXED_VALUE_TYPE_KEYWORD',
    ConveneStatus: 'INDEXED_VALUE_TYPE_KEYWORD',
    ConveneDecision: 'INDEXED_VALUE_TYPE_KEYWORD',
  });
  expect((await fetch(stack.stackFile().temporalUiUrl!)).status).toBe(200);
});

test('a second stack on the data folder is refused, and the first goes on', async () => {
  const before = stack.stackFile();
  const second = startConvene(['up'], stack.env);
  expect(await second.exited).toBe(1);
  expect(second.output()).toContain(
    `A stack is already running on ${stack.dataDir} (process ${before.pids.stack})`,
  );
  expect(stack.stackFile()).toEqual(before);
});

test('doctor reports every component as ok', async () => {
  const doctor = startConvene(['doctor'], stack.env);
  expect(await doctor.exited).toBe(0);
  expect(doctor.output().match(/^\w+/gm)).toEqual(Array(9).fill('ok'));
  expect(doctor.output()).toContain("accepts Convene's token");
});

test.each(['runtime', 'temporal'] as const)('a killed %s is back on its port', async (name) => {
  const [before, pid] = [addresses(), stack.stackFile().pids[name]!];
  process.kill(pid, 'SIGKILL');
  await until(() => stack.stackFile().pids[name] !== pid);
  expect(addresses()).toEqual(before);
  expect(await isListening(before[`${name}Address`])).toBe(true);
  await stack.process().waitFor(new RegExp(`The embedded ${name} ended with SIGKILL`));
});

test('after kill -9 the services end by themselves, and the next start reaps a frozen one', async () => {
  const { temporal, runtime } = stack.stackFile().pids;
  process.kill(runtime!, 'SIGSTOP');
  await stack.kill('SIGKILL');
  await until(() => !isAlive(temporal!));
  expect(isAlive(runtime!)).toBe(true);
  expect(runningStack(stack.dataDir)).toBeUndefined();

  await stack.restart();
  expect(isAlive(runtime!)).toBe(false);
  expect(await isListening(stack.stackFile().runtimeAddress)).toBe(true);
});

test('Ctrl-C leaves no process and no stack.json', async () => {
  const pids = Object.values(stack.stackFile().pids);
  expect(await stack.kill('SIGINT')).toBe(0);
  expect(pids.filter(isAlive)).toEqual([]);
  expect(existsSync(path.join(stack.dataDir, 'stack.json'))).toBe(false);
});

test('a second Ctrl-C does not wait for a frozen service, and still leaves no process', async () => {
  await stack.restart();
  const { pids } = stack.stackFile();
  process.kill(pids.temporal!, 'SIGSTOP');
  const pressing = setInterval(() => stack.kill('SIGINT'), 200);
  expect(await stack.process().exited.finally(() => clearInterval(pressing))).toBe(130);
  await until(() => !Object.values(pids).some(isAlive));
});

test('a service that cannot start is reported with the end of its log', async () => {
  await stack.kill();
  writeFileSync(path.join(stack.dataDir, 'temporal/temporal.db'), 'not a database'.repeat(999));
  for (const suffix of ['wal', 'shm']) {
    writeFileSync(path.join(stack.dataDir, `temporal/temporal.db-${suffix}`), '');
  }
  const up = startConvene(['up'], stack.env);
  expect(await up.exited).toBe(1);
  const log = path.join(stack.dataDir, 'logs/temporal.log');
  expect(up.output()).toContain(`before it was ready. The end of ${log}`);
  expect(up.output()).toContain(readFileSync(log, 'utf8').trim().split('\n').at(-1));
});

test('a first start that was interrupted while Temporal made its database does not break the next', async () => {
  await stack.kill();
  rmSync(path.join(stack.dataDir, 'temporal'), { recursive: true });
  const interrupted = startConvene(['up'], stack.env);
  const database = path.join(stack.dataDir, 'temporal/temporal.db');
  await until(() => existsSync(database));
  await interrupted.kill('SIGINT');
  await stack.restart();
  expect(temporalCli('workflow', 'list')).toEqual([]);
});

test.each(['api', 'worker'])('`convene %s` with nothing to join says what to set', async (name) => {
  await stack.kill();
  const alone = startConvene([name], stack.env);
  expect(await alone.exited).toBe(1);
  expect(alone.output()).toContain('Set TEMPORAL_ADDRESS and MACP_RUNTIME_ADDRESS');
});
