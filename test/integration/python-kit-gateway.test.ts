import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Duplex } from 'node:stream';
import { promisify } from 'node:util';
import { packageRoot } from '../../lib/config/paths';
import type { BootstrapDocument } from '../../lib/hosting/bootstrap';
import { startKitStack, type KitStack } from '../support/kit-gateway';
import { until } from '../support/processes';
import { tools } from '../support/tools';

const AGENT = path.join(packageRoot, 'test/fixtures/kit/on_gateway.py');
const PYTHONPATH = path.join(packageRoot, 'agents/python');
const ALLOW = 'permit(principal, action, resource);';

let stack: KitStack;
beforeAll(async () => {
  stack = await startKitStack();
});
beforeEach(() => void stack.server.requests.splice(0));
afterAll(() => stack.stop());

async function play(bootstrap: BootstrapDocument, env = {}) {
  const file = path.join(stack.runtime.config.CONVENE_DATA_DIR, `${randomUUID()}.json`);
  writeFileSync(file, JSON.stringify(bootstrap));
  const { stdout, stderr } = await promisify(execFile)(tools.python, [AGENT], {
    env: { MACP_BOOTSTRAP_FILE: file, PYTHONPATH, ...env },
  });
  return { ...JSON.parse(stdout), stderr };
}

test('a restarted agent is given the results of its steps', async () => {
  const run = await stack.newRun();
  const { bootstrap, calls } = await run.start({ part: 'steps' });
  const first = await play(bootstrap);
  const second = await play((await run.start({ part: 'steps' })).bootstrap);

  const id = [expect.any(String)];
  expect(first.results).toEqual([id, id, id, null, 'awaited']);
  expect(first.ran).toEqual(['inner', 'retried', 'thread', 'nothing']);
  expect(calls.isBusy).toBe(false);
  expect(second).toMatchObject({ results: first.results, ran: [] });
});

test('calls the gateway with no proxy and no openai package, and pays once', async () => {
  stack.server.respond(({ model }, index) =>
    model === 'gpt-4o' ? { text: 'Yes, but', finish: 'length' } : `<think>Hm.</think>Text ${index}`,
  );
  const run = await stack.newRun();
  const models = ['openai/gpt-4o', 'anthropic/claude-haiku-4-5'];
  const proxy = { HTTP_PROXY: stack.server.url, NO_PROXY: 'localhost,fd00::/8' };
  const texts = ['Text 0', 'Text 1', 'the reply was cut off', 'FORBIDDEN'];

  for (let starts = 0; starts < 2; starts++) {
    const allowedModels = ['default', 'openai/gpt-4o'];
    const { bootstrap } = await run.start({ part: 'models', models }, { allowedModels });
    const seen = await play(bootstrap, { ...stack.hostedEnv, ...proxy });
    expect(seen).toMatchObject({
      texts,
      hasOpenai: false,
      gateway: `${stack.gateway.url}/openai/v1`,
    });
    expect(seen.reprs).not.toContain(bootstrap.gateway.token);
  }
  expect(stack.server.requests.map(({ model }) => model)).toEqual([
    'llama3.2',
    'llama3.2',
    'gpt-4o',
  ]);
});

test('an endpoint of its own is called directly, with its query string', async () => {
  stack.server.respond(() => ({ parts: ['Hel', 'lo'] }));
  const { bootstrap, calls } = await (await stack.newRun()).start({ part: 'models' });
  const seen = await play(bootstrap, { ...stack.directEnv, NO_PROXY: 'localhost,fd00::/8' });

  expect(seen).toMatchObject({ texts: ['Hello', 'Hello'], stderr: '' });
  expect(stack.server.requests[0]).toMatchObject({
    path: '/v1/chat/completions',
    query: { 'api-version': '2026-01-01' },
    model: 'org/local',
  });
  expect(calls.lastActiveAt).toBe(0);
});

describe('a resident agent', () => {
  function startResident(env = {}) {
    const agent = spawn(tools.python, [AGENT], {
      env: { PYTHONPATH, CONVENE_HOST_FD: '3', CONVENE_RESIDENT: '1', ...env },
      stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    });
    const channel = agent.stdio[3] as Duplex;
    let heard = '';
    channel.on('data', (bytes) => (heard += bytes));
    return {
      send: (message: object) => channel.write(`${JSON.stringify({ id: 'r', ...message })}\n`),
      hears: (text: string) => until(() => heard.includes(text) && heard),
      close: () => channel.destroy(),
    };
  }

  test.each([
    ['waits_in_thread', 'The thread is free'],
    ['waits_on_loop', '"exit"'],
  ])('that %s for a model is released by a stop', async (part, sign) => {
    stack.server.respond(() => new Promise(() => {}));
    const agent = startResident();
    try {
      agent.send({
        type: 'start',
        bootstrap: (await (await stack.newRun()).start({ part })).bootstrap,
      });
      await stack.server.until((requests) => requests.length === 1);
      agent.send({ type: 'stop' });
      await agent.hears(sign);
      expect(await agent.hears('"exit"')).not.toContain('"error"');
    } finally {
      agent.close();
    }
  });

  test('has no model if the worker has only a base URL', async () => {
    const agent = startResident({ ...stack.hostedEnv, CONVENE_MODEL: undefined });
    try {
      const { bootstrap } = await (await stack.newRun()).start({ part: 'models' });
      agent.send({ type: 'start', bootstrap });
      expect(await agent.hears('"exit"')).toContain('[null, null]');
    } finally {
      agent.close();
    }
  });
});

test("each framework's guarded tool runs once, and the policy is applied to its recorded result", async () => {
  const run = await stack.newRun();
  async function playTools(callId: string, policy: string) {
    const { bootstrap } = await run.start({ part: 'tools', callId });
    bootstrap.metadata.guard_policy = policy;
    return play(bootstrap);
  }
  const first = await playTools('call-1', ALLOW);
  const redacting =
    '@redact_fields("email") permit(principal, action, resource == Tool::"look_up");';
  const second = await playTools('call-2', `${ALLOW} ${redacting}`);

  expect(first.ran).toEqual(['C-1', 'C-1', 'C-1', 'C-1', 'order', 'lock', 'lock']);
  expect(first.told).toEqual(Array(4).fill([expect.stringContaining('ada@example.com'), false]));
  expect(second.ran).toEqual(['lock', 'lock']);
  expect(second.told).toEqual(Array(4).fill([expect.stringMatching(/Ada.*redacted/), false]));
  expect(second.message).toEqual(['ToolMessage', first.message[1], 'call-2']);
  expect(second.locks).toEqual(['Event', 'Event']);
  expect(second.stderr.match(/The result of .* is not recorded/g)).toEqual([
    'The result of lock is not recorded',
  ]);
});
