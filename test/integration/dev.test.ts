import {
  appendFileSync,
  cpSync,
  mkdtempSync,
  readFileSync,
  readdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { packageRoot } from '../../lib/config/paths';
import { runningStack } from '../../lib/stack/stack-file';
import { descendantsOf, isAlive, startNode, until, type TestProcess } from '../support/processes';
import { cleanEnvironment } from '../support/stack';

// The test edits source files, so it runs in a copy of the checkout.
const checkout = mkdtempSync(path.join(tmpdir(), 'convene-dev-'));
let dev: TestProcess | undefined;

beforeAll(() => {
  for (const name of readdirSync(packageRoot)) {
    const [source, copy] = [path.join(packageRoot, name), path.join(checkout, name)];
    if (name === 'node_modules') symlinkSync(source, copy);
    else if (!/^(\.|test$)/.test(name)) cpSync(source, copy, { recursive: true });
  }
});

afterAll(async () => {
  await dev?.kill('SIGTERM');
  rmSync(checkout, { recursive: true, force: true, maxRetries: 5 });
});

test('npm run dev recovers from a syntax error, keeps the services up, and stops everything', async () => {
  dev = startNode(['scripts/dev.js'], { ...cleanEnvironment(), PORT: '0' }, checkout);
  const [, consoleUrl] = await dev.waitFor(/Console +(\S+)\n/);
  const dataDir = path.join(checkout, '.convene');
  const stack = runningStack(dataDir)!;
  const get = (address: string, headers = {}) => fetch(new URL(address, consoleUrl), { headers });

  expect(await (await get('/console/')).text()).toContain('/@vite/client');
  expect((await get('/runs')).status).toBe(200);
  expect((await get('/runs', { origin: 'http://localhost:1' })).status).toBe(403);
  expect((await get(`/console/@fs${dataDir}/stack.json`)).status).toBe(403);

  const file = path.join(checkout, 'lib/services.ts');
  const original = readFileSync(file, 'utf8');
  appendFileSync(file, 'const = ;\n');
  await dev.waitFor(/lib\/services\.ts:\d+[^]*Waiting for the next edit/);
  expect((await get('/runs')).status).toBe(200);

  writeFileSync(file, `${original}console.error('Loaded the edit in', process.argv[2]);\n`);
  await dev.waitFor(/Loaded the edit in api[^]*Reloaded the API/);
  await dev.waitFor(/Loaded the edit in worker[^]*Reloaded the worker/);
  expect((await get('/runs')).status).toBe(200);
  expect(runningStack(dataDir)).toEqual(stack);

  const children = descendantsOf(dev.pid);
  expect(children).toEqual(expect.arrayContaining([stack.pids.temporal, stack.pids.runtime]));
  expect(await dev.kill('SIGINT')).toBe(0);
  await until(() => !children.some(isAlive));
});
