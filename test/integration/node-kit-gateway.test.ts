import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { inspect, promisify } from 'node:util';
import OpenAI from 'openai';
import { UnreadableAnswerError, type Agent, type Session } from '../../agents/sdk/node';
import { runParticipant } from '../../agents/sdk/node/run-participant';
import { packageRoot } from '../../lib/config/paths';
import type { BootstrapDocument } from '../../lib/hosting/bootstrap';
import { decodePayload } from '../../lib/macp/payloads';
import { startKitStack, type KitStack } from '../support/kit-gateway';

const MODE = 'macp.mode.decision.v1';
const HELLO = [{ role: 'user' as const, content: 'Hello' }];

let stack: KitStack;
const stops: AbortController[] = [];
beforeAll(async () => {
  stack = await startKitStack();
});
beforeEach(() => void stack.server.requests.splice(0));
afterEach(() => {
  stops.splice(0).forEach((stop) => stop.abort());
  jest.restoreAllMocks();
});
afterAll(() => stack.stop());

/** Starts an agent in this process, and returns its session at the Proposal. */
function join(
  { bootstrap }: { bootstrap: BootstrapDocument },
  tools?: Agent<typeof MODE>['tools'],
) {
  const stop = new AbortController();
  stops.push(stop);
  return new Promise<Session<typeof MODE>>((resolve, reject) => {
    const agent: Agent<typeof MODE> = {
      mode: MODE,
      tools,
      onMessage: ({ type }, session) => (type === 'Proposal' ? resolve(session) : undefined),
    };
    const options = { client: stack.client, log() {}, stop: stop.signal };
    runParticipant(agent, bootstrap, options).catch(reject);
  });
}

/** Runs `body` as the handler of the Proposal in a process of its own, and returns its output. */
async function runProcess(bootstrap: BootstrapDocument, tools: string, body: string, env = {}) {
  const file = path.join(stack.runtime.config.CONVENE_DATA_DIR, `${randomUUID()}.json`);
  writeFileSync(file, JSON.stringify(bootstrap));
  const script = `require('./dist/agents/sdk/node').runAgent({
    mode: '${MODE}',
    tools: ${tools},
    async onMessage({ type }, session) { if (type === 'Proposal') { ${body}; process.exit(0); } },
  })`;
  const options = { cwd: packageRoot, env: { MACP_BOOTSTRAP_FILE: file, ...env } };
  return (await promisify(execFile)(process.execPath, ['-e', script], options)).stdout;
}

async function watchSignals() {
  const stop = new AbortController();
  stops.push(stop);
  const options = { token: stack.runtime.tokens.forOrchestrator, signal: stop.signal };
  const seen: { id: string; type: unknown; data: any }[] = [];
  let onLast!: () => void;
  const last = new Promise<void>((resolve) => (onLast = resolve));
  await new Promise<void>((onOpen) => {
    void (async () => {
      for await (const envelope of stack.client.watchSignals({ ...options, onOpen })) {
        const { signalType: type, data = btoa('null') } = decodePayload(envelope).payload;
        if (type === 'last') onLast();
        else seen.push({ id: envelope.messageId, type, data: JSON.parse(atob(String(data))) });
      }
    })().catch(() => undefined);
  });
  /** The Signals before the one named `last`. */
  return () => last.then(() => seen);
}

describe('steps', () => {
  test('a restarted agent is given each result in turn, and one that threw is not counted', async () => {
    const run = await stack.newRun();
    const start = await run.start();
    const first = await join(start);
    const order = jest.fn(() => ({ id: randomUUID(), note: undefined }));
    await expect(first.step('order', () => Promise.reject(new Error('No')))).rejects.toThrow('No');
    const work = (session: Session<typeof MODE>) =>
      Promise.all([
        session.step('order', order),
        session.step('order', order),
        session.step('nothing', () => void order()),
        session.step('null', () => null),
      ]);

    const results = await work(first);
    expect(results.map((each) => each && Object.keys(each))).toEqual([
      ['id'],
      ['id'],
      undefined,
      null,
    ]);
    expect(start.calls.isBusy).toBe(false);
    expect(await work(await join(await run.start()))).toEqual(results);
    expect(order).toHaveBeenCalledTimes(3);
  });

  test('of two starts that run a step at once, both get the first result', async () => {
    const run = await stack.newRun();
    const [slow, fast] = [await join(await run.start()), await join(await run.start())];
    let finish!: (value: string) => void;
    let slowResult!: Promise<string>;
    await new Promise<void>((onBegun) => {
      slowResult = slow.step(
        'order',
        () => new Promise<string>((done) => ((finish = done), onBegun())),
      );
    });
    expect(await fast.step('order', () => 'fast')).toBe('fast');
    finish('slow');
    expect(await slowResult).toBe('fast');
  });

  test("what follows a recorded step does not take the place of the step's own calls", async () => {
    const run = await stack.newRun();
    const tools = { order: () => randomUUID() };
    const signals = await watchSignals();
    const outer = (session: Session<typeof MODE>) =>
      session.step('outer', () => session.signal('inside').then(() => session.callTool('order')));
    const inner = await outer(await join(await run.start(), tools));

    const second = await join(await run.start(), tools);
    expect(await outer(second)).toBe(inner);
    expect(await second.callTool('order')).not.toBe(inner);
    await second.signal('after');
    await second.signal('last');
    const [inside, after] = await signals();
    expect([inside.type, after.type]).toEqual(['inside', 'after']);
    expect(after.id).not.toBe(inside.id);
  });

  test('no step begins while the agent is being stopped', async () => {
    const start = await (await stack.newRun()).start();
    const session = await join(start);
    await start.calls.drain(new AbortController().signal);
    const startStep = start.calls.startStep.bind(start.calls);
    let attempts = 0;
    jest.spyOn(start.calls, 'startStep').mockImplementation((key) => {
      if (++attempts === 3) stops[0].abort();
      return startStep(key);
    });
    const order = jest.fn();
    await expect(session.step('order', order)).rejects.toMatchObject({ name: 'AbortError' });
    expect(order).not.toHaveBeenCalled();
  });

  test('a step whose result is not JSON fails again after a restart, without running', async () => {
    const run = await stack.newRun();
    const order = jest.fn(() => new Date());
    for (let starts = 0; starts < 2; starts++) {
      const session = await join(await run.start());
      await expect(session.step('order', order)).rejects.toThrow('must return JSON');
    }
    expect(order).toHaveBeenCalledTimes(1);
  });

  test('without a gateway a step just runs, and still must return JSON', async () => {
    const session = await join({ bootstrap: await (await stack.newRun()).bootstrap('agent') });
    expect([session.gateway, await session.step('order', () => 5)]).toEqual([undefined, 5]);
    const circular: unknown[] = [];
    circular.push(circular);
    for (const [value, problem] of [
      [{ lines: [{ at: new Date() }] }, 'result.lines[0].at is of type Date'],
      [new Map(), 'result is of type Map'],
      [[1n], 'result[0] is of type bigint'],
      [NaN, 'result is NaN'],
      [circular, 'it contains itself'],
    ]) {
      await expect(session.step('order', () => value)).rejects.toThrow(
        `The step "order" must return JSON, but ${problem}`,
      );
    }
  });
});

describe('tools', () => {
  test('a call is known by its arguments, in any order', async () => {
    const run = await stack.newRun();
    const tools = { order: jest.fn(() => randomUUID()) };
    const first = await join(await run.start(), tools);
    const nuts = await first.callTool('order', { item: 'nuts', count: 1 });
    const bolts = await first.callTool('order', { item: 'bolts', by: new Date(0) });

    const second = await join(await run.start(), tools);
    expect(await second.callTool('order', { by: new Date(0), item: 'bolts' })).toBe(bolts);
    expect(await second.callTool('order', { count: 1, item: 'nuts' })).toBe(nuts);
    expect(tools.order).toHaveBeenCalledTimes(2);
  });

  test('a result keeps its types, or else is handed over unrecorded with one warning', async () => {
    const run = await stack.newRun();
    const tools = `{
      rich: () => (console.log('ran'), [new Date(0), new Map([[1n, Buffer.from('a')]])]),
      nothing: () => void console.log('ran'),
      instance: () => new (class Cart {})(),
    }`;
    const body = `for (const name of ['rich', 'nothing', 'instance', 'instance'])
      console.log(await session.callTool(name))`;
    const first = await runProcess((await run.start()).bootstrap, tools, body);
    const second = await runProcess((await run.start()).bootstrap, tools, body);

    expect(second.split('\n')).toEqual([
      '[ 1970-01-01T00:00:00.000Z, Map(1) { 1n => <Buffer 61> } ]',
      'undefined',
      'The result of instance is not recorded, so a restart calls it again: result is of type Cart',
      'Cart {}',
      'Cart {}',
      '',
    ]);
    expect(first.split('ran\n')).toHaveLength(3);
    expect(first.replaceAll('ran\n', '')).toBe(second);
  });
});

describe('models', () => {
  const useEnv = (env: object) => jest.replaceProperty(process, 'env', { ...env });

  test('a call is paid once, and is not reported as a Signal', async () => {
    useEnv(stack.hostedEnv);
    stack.server.respond((_, index) => ({ text: `Text ${index}`, thinking: 'Hm.' }));
    const run = await stack.newRun();
    const signals = await watchSignals();
    const model = (await join(await run.start())).model()!;
    expect([model.name, await model.chat(HELLO)]).toEqual(['llama3.2', 'Text 0']);
    expect(model.usage[0].totalTokens).toBe(stack.server.requests[0].response.usage.total_tokens);

    const second = await join(await run.start());
    expect(await second.model()!.chat(HELLO)).toBe('Text 0');
    await second.signal('last');
    expect([await signals(), stack.server.requests.length]).toEqual([[], 1]);
  });

  test('an unfinished reply is asked for once more, and an error is final', async () => {
    useEnv({});
    stack.server.respond(() => ({ text: '{"ok": true}', finish: 'length' }));
    const start = await (await stack.newRun()).start({}, { allowedModels: ['openai/gpt-4o'] });
    const session = await join(start);

    const asking = session.model('openai/gpt-4o').ask(HELLO, (object) => object);
    await expect(asking).rejects.toThrow(UnreadableAnswerError);
    await expect(session.model('openai/o3').chat(HELLO)).rejects.toMatchObject({
      name: 'GatewayError',
      code: 'FORBIDDEN',
    });
    expect(stack.server.requests.map(({ text }) => text.includes('cut off'))).toEqual([
      false,
      true,
    ]);
  });

  test('a call ends when the agent is stopped', async () => {
    useEnv({});
    stack.server.respond(() => new Promise(() => {}));
    const session = await join(await (await stack.newRun()).start());
    const waiting = session.model('openai/gpt-4o').chat(HELLO);
    await stack.server.until((requests) => requests.length === 1);
    stops[0].abort();
    await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });
  });

  test("session.gateway serves the vendor's client, and hides its key from logs", async () => {
    useEnv({ CONVENE_MODEL_BASE_URL: stack.hostedEnv.CONVENE_MODEL_BASE_URL });
    stack.server.respond(() => 'Hi');
    const session = await join(await (await stack.newRun()).start());
    const { openaiBaseUrl: baseURL, apiKey } = session.gateway!;
    const { choices } = await new OpenAI({ baseURL, apiKey }).chat.completions.create({
      model: 'gpt-4o',
      messages: HELLO,
    });
    expect([choices[0].message.content, session.model()]).toEqual(['Hi', undefined]);
    expect(inspect([session, session.model('x')], { depth: null })).not.toContain(apiKey);
  });

  test('an endpoint of its own is called directly, retried, and reported', async () => {
    stack.server.respond((_, index) => (index === 0 ? { status: 503 } : 'Hi'));
    const { bootstrap } = await (await stack.newRun()).start();
    const signals = await watchSignals();
    const body = `console.log(await session.model().chat(${JSON.stringify(HELLO)}));
      await session.signal('last')`;

    expect(await runProcess(bootstrap, '{}', body, stack.directEnv)).toBe('Hi\n');
    const { path, query, model, response } = stack.server.requests[1];
    expect([path, query, model]).toEqual([
      '/v1/chat/completions',
      { 'api-version': '2026-01-01' },
      'org/local',
    ]);
    expect(await signals()).toMatchObject([
      { type: 'llm.call.completed', data: { totalTokens: response.usage.total_tokens } },
    ]);
    const wrongKey = { ...stack.directEnv, CONVENE_MODEL_API_KEY: 'wrong' };
    await expect(runProcess(bootstrap, '{}', body, wrongKey)).rejects.toThrow('answered 401');
  });
});
