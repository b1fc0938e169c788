import path from 'node:path';
import { loadConfig } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { openDispatchers } from '../../lib/models/proxy';
import type { ToolServer } from '../../lib/run/panel/tools';
import { createToolPool } from '../../lib/tools/pool';
import { callTool, listTools, type RequestOptions } from '../../lib/tools/requests';
import { isAlive, until } from '../support/processes';
import { toolServer } from '../support/tool-server';

const SECRET = 'tok-3f9a7c21e5b8';
process.env.TOOL_TEST_TOKEN = SECRET;

const newPool = () =>
  createToolPool({
    config: loadConfig({ CONVENE_DATA_DIR: toolServer().folder }),
    log: createLogger({ LOG_LEVEL: 'error' }),
    addressGuard: { allowed: [] },
    dispatcherFor: openDispatchers({}),
  });
const pool = newPool();
afterAll(() => pool.close());

function clientOf(server: ToolServer, own = pool) {
  const waits: string[] = [];
  const options = { signal: new AbortController().signal, onWaiting: waits.push.bind(waits) };
  const list = () => listTools(own, server, options);
  async function call(name: string, args = {}, changes: Partial<RequestOptions> = {}) {
    const tool = (await list()).find((each) => each.name === name)!;
    return callTool(own, server, { tool, args, meta: {} }, { ...options, ...changes });
  }
  return { waits, list, call };
}

function overStdio(env = {}, changes = {}, own = pool) {
  const server = toolServer(env);
  const entry = { name: 'shop', ...server.stdio, cwd: server.folder, ...changes };
  return { ...server, ...clientOf(entry, own) };
}

async function overHttp(env = {}, headers = {}) {
  const server = toolServer(env);
  const { url, start } = await server.http();
  return { ...server, start, ...clientOf({ name: 'shop', url, headers }) };
}

describe.each([
  ['stdio', undefined],
  ['HTTP with event streams', {}],
  ['HTTP with JSON responses', { JSON_RESPONSES: '1' }],
])('over %s', (_, httpEnv) => {
  let server: ReturnType<typeof overStdio>;
  let restart = async (): Promise<unknown> => undefined;
  beforeEach(async () => {
    if (!httpEnv) return void (server = overStdio());
    const http = await overHttp(httpEnv);
    let running = await http.start();
    restart = async () => (running = await running.exited.then(http.start));
    server = http;
  });

  test("one server answers every call, and a tool's error is a result", async () => {
    const results = await Promise.all(['1', '2'].map((id) => server.call('look_up', { id })));
    expect(results.map(({ text }) => JSON.parse(text).id)).toEqual(['1', '2']);
    expect(await server.call('fail')).toEqual({
      text: expect.stringMatching(/blocked/),
      isError: true,
    });
    expect(await server.call('look_up', { id: 5 })).toMatchObject({ isError: true });
    expect(new Set(server.calls().map(({ pid }) => pid)).size).toBe(1);
  });

  test('a result that is too large to read is an error of that call alone', async () => {
    expect(await server.call('large', { chars: 17 * 1024 * 1024 })).toEqual({
      text: expect.stringMatching(/larger than the limit/),
      isError: true,
    });
    expect(await server.call('large', { chars: 3 })).toEqual({ text: 'xxx' });
  });

  test('a call that is no longer wanted is cancelled at the server', async () => {
    const timeout = new AbortController();
    const call = server.call('hang', {}, { signal: timeout.signal });
    await until(() => server.calls().some(({ name }) => name === 'hang'));
    timeout.abort(new Error('Too late.'));
    await expect(call).rejects.toThrow('Too late. The tool server "shop" has not answered.');
    await until(() => server.calls().some(({ name }) => name === 'cancelled'));
  });

  test('a call is sent again after the server dies, unless the tool is not idempotent', async () => {
    const marker = (name: string) => ({ marker: path.join(server.folder, name) });
    const [result] = await Promise.all([server.call('die_once', marker('a')), restart()]);
    expect(result).toEqual({ text: 'survived' });
    await expect(server.call('pay', marker('b'))).rejects.toThrow(
      /pay was interrupted, and is not repeated/,
    );
    expect(server.calls().filter(({ name }) => name === 'pay')).toHaveLength(1);
  });
});

test('a stdio server gets its own variables and no key of the worker, and they are masked', async () => {
  process.env.OPENAI_API_KEY = 'sk-provider-0123456789';
  const { text } = await overStdio({ SHOP_TOKEN: '${TOOL_TEST_TOKEN}' }).call('environment');
  delete process.env.OPENAI_API_KEY;
  expect(JSON.parse(text)).toMatchObject({ SHOP_TOKEN: '[redacted]', PATH: process.env.PATH });
  expect(text).not.toMatch(/OPENAI|TOOL_TEST_TOKEN/);
});

test("a value that the case holds, or that is the server's origin, is not masked", async () => {
  process.env.TOOL_TEST_TENANT = 'northwind-2024';
  const server = overStdio({ TENANT: '${TOOL_TEST_TENANT}', SHOP_TOKEN: '${TOOL_TEST_TOKEN}' });
  const { text } = await server.call('environment', {}, { publicText: 'Of northwind-2024' });
  expect(JSON.parse(text)).toMatchObject({ TENANT: 'northwind-2024', SHOP_TOKEN: '[redacted]' });

  const { url, start } = await toolServer().http();
  await start();
  process.env.TOOL_TEST_ORIGIN = new URL(url).origin;
  const client = clientOf({ name: 'shop', url: '${TOOL_TEST_ORIGIN}/mcp', headers: {} });
  expect(JSON.parse((await client.call('look_up', { id: url })).text).id).toBe(url);
});

test('a call that always ends the server is given up', async () => {
  const server = overStdio();
  await expect(server.call('die')).rejects.toThrow(/^The tool server "shop" exited with code 1\.$/);
  expect(server.calls()).toHaveLength(3);
});

test('a stdio server that hangs is ended, and another takes its place', async () => {
  const server = overStdio();
  const timeout = new AbortController();
  const call = server.call('freeze', {}, { signal: timeout.signal });
  const { pid } = await until(() => server.calls()[0]);
  timeout.abort(new Error('Too late.'));
  await expect(call).rejects.toThrow('Too late.');
  await until(() => !isAlive(pid));
  expect(await server.call('large', { chars: 1 })).toEqual({ text: 'x' });
});

test.each([
  [
    { command: 'no-such-program' },
    '"shop" is unavailable: its command "no-such-program" was not found',
  ],
  [{ env: { A: '${TOOL_TEST_UNSET}' } }, 'unavailable: TOOL_TEST_UNSET is not set'],
  [{ allow: ['look_*', 'ship'] }, '"shop" has no tool "ship", which "allow" names. It has: die,'],
  [
    { command: 'sh', args: ['-c', 'echo bad key $0 >&2; exit 3', '${TOOL_TEST_TOKEN}'] },
    '"shop" exited with code 3. Its stderr ends: bad key [redacted]',
  ],
])('a stdio server with %j says what is wrong', async (changes, message) => {
  await expect(overStdio({}, changes).list()).rejects.toThrow(message);
});

test('closing the pool ends a server that will not stop, and its child', async () => {
  const own = newPool();
  const pids: number[] = JSON.parse((await overStdio({}, {}, own).call('start_child')).text);
  expect(pids.filter(isAlive)).toHaveLength(2);
  await own.close();
  await until(() => !pids.some(isAlive));
});

test('an HTTP server that is down is waited for, and a lost session is opened again', async () => {
  const server = await overHttp({ TOKEN: SECRET }, { authorization: 'Bearer ${TOOL_TEST_TOKEN}' });
  const listing = server.list();
  await until(() => server.waits.some((reason) => reason.includes('nothing listens')));
  const running = await server.start();
  expect(await listing).toContainEqual(expect.objectContaining({ name: 'look_up' }));
  await running.kill();
  await server.start();
  expect(await server.call('large', { chars: 1 })).toEqual({ text: 'x' });
});

test('a refused key is not retried, and not quoted', async () => {
  const server = await overHttp({ TOKEN: 'other' }, { authorization: 'Bearer ${TOOL_TEST_TOKEN}' });
  await server.start();
  await expect(server.list()).rejects.toThrow(
    '"shop" answered 401: Bearer [redacted] is not valid',
  );
});
