import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { ToolListChangedNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { stringify } from 'yaml';
import { ConveneClient } from '../../lib/client';
import { MAX_INPUT_FILE_BYTES } from '../../lib/run/panel/files';
import { call } from '../support/api';
import { connectHost, CONVENE, exampleCall, exampleResult } from '../support/mcp-host';
import { peerService } from '../support/peer';
import { addPhotoPanel, newPng } from '../support/photo-panel';
import { cleanEnvironment, startTestStack, type TestStack } from '../support/stack';

const [WRITER, READER] = [randomUUID(), randomUUID()];
const EXPENSE = 'panels_expense-approval';
const UNDECIDED = 'testing_undecided';

const peer = peerService();
let stack: TestStack;
let api: ConveneClient;

beforeAll(async () => {
  stack = await startTestStack({ env: { AUTH_API_KEYS: `ops:${WRITER},viewer:${READER}:read` } });
  api = new ConveneClient({ url: stack.apiUrl, apiKey: WRITER });
  mkdirSync(path.join(stack.projectDir, 'panels'));
});
afterAll(() => stack.stop());

const connect = (transport: string, settings = {}) =>
  connectHost(stack, transport, { key: WRITER, ...settings });

function writePanel(changes: object = {}, name = `p-${randomUUID()}`): string {
  const seats = { only: { rules: [{ outcome: 'pay' }] } };
  const panel = { question: 'Pay?', outcomes: ['pay', 'hold'], seats, ...changes };
  writeFileSync(path.join(stack.projectDir, 'panels', `${name}.yaml`), stringify(panel));
  return `panels_${name}`;
}

const failure = (text: RegExp) => ({ isError: true, text: expect.stringMatching(text) });

describe.each(['http', 'stdio'])('over %s', (transport) => {
  test("the page's call decides, once, in the key's name", async () => {
    const { use } = await connect(transport);
    const { name, arguments: args } = JSON.parse(exampleCall!);
    args.idempotencyKey += transport;
    const [first, second] = await Promise.all([use(name, args), use(name, args)]);
    expect(first).toMatchObject({ ...JSON.parse(exampleResult!), isError: false });
    expect(first.text).toMatch(/^Decision: pay \(amount: 75\), by vote\./);
    expect(second).toEqual(first);
    expect(await use(name, { ...args, amount: 1 })).toEqual(failure(/^CONFLICT/));

    const { metadata, tags } = await api.getRun(first.runId);
    expect(metadata.requester?.actorId).toBe('ops');
    expect(tags).toContain('mcp');
    expect(await api.request('GET', `/audit?resourceId=${first.runId}`)).toMatchObject({
      data: [{ actor: 'ops', action: 'run.create' }],
    });
  });

  test('bad calls and failed runs name their cause', async () => {
    const dissent = [{ when: '1 > 2', outcome: 'pay' }, { outcome: 'hold' }];
    const seats = { a: { rules: [{ outcome: 'pay' }] }, b: { rules: dissent } };
    const [split, broken] = [writePanel({ seats }), writePanel({ outcomes: 5 })];
    const { use, tools } = await connect(transport);
    expect(tools.map(({ name }) => name)).not.toContain(broken);
    expect(await use(broken)).toEqual(failure(/\.yaml:2:.*outcomes/));
    expect(await use(EXPENSE, { amount: 'a lot' })).toEqual(failure(/amount must be number/));
    expect(await use(EXPENSE, { mode: 'live' })).toEqual(failure(/unknown input "mode"/));
    expect(await use(EXPENSE, { idempotencyKey: 7 })).toEqual(failure(/idempotencyKey: /));
    expect(await use('get_run', { runId: 'x' })).toEqual(failure(/runId: must be/));
    expect(await use('get_run', { runId: randomUUID() })).toEqual(failure(/^RUN_NOT_FOUND/));
    await expect(use('panels_expense')).rejects.toMatchObject({ code: -32602 });
    expect(await use(split)).toMatchObject({
      ...failure(/^NO_AGREEMENT/),
      status: 'failed',
      error: { code: 'NO_AGREEMENT' },
    });
  });

  test('a live run that waits for a review is fetched with a key that cannot start one', async () => {
    const name = writePanel({ review: {} });
    const writer = await connect(transport, { mode: 'live' });
    const reader = await connect(transport, { key: READER });
    const { runId, ...started } = await writer.use(name);
    expect(started).toMatchObject({
      isError: false,
      mode: 'live',
      waitingFor: [{ kind: 'review' }],
    });
    expect(started.decision).toBeUndefined();
    expect(await reader.use(name)).toEqual(failure(/^FORBIDDEN: The key "viewer" may only read/));

    let reviewed: Promise<unknown> | undefined;
    const body = { outcome: 'hold', reason: 'Not yet.' };
    const onprogress = () => (reviewed ??= api.request('POST', `/runs/${runId}/review`, { body }));
    const fetched = await reader.use('get_run', { runId }, { onprogress });
    await reviewed;
    expect(fetched.decision).toMatchObject({ outcome: 'hold', basis: 'review' });
  });

  test('a long run reports progress, and answers with its id', async () => {
    const { use } = await connect(transport, { wait: '1' });
    const { runId, ...started } = await use(UNDECIDED);
    expect(started).toMatchObject({ isError: false, text: expect.stringContaining('get_run') });

    const steps: any[] = [];
    let cancelled: Promise<unknown> | undefined;
    function onprogress(step: object) {
      steps.push(step);
      cancelled ??= api.cancelRun(runId, 'No longer needed');
    }
    expect(await use('get_run', { runId, waitSeconds: 110 }, { onprogress })).toMatchObject({
      ...failure(/^RUN_CANCELLED/),
      status: 'cancelled',
    });
    await cancelled;
    expect(steps[0].message).toContain(runId);
    expect(steps.map(({ progress }) => progress)).toEqual(steps.map((_, index) => index + 1));
  });

  test('a file is given by its content or by its hash', async () => {
    const name = `panels_${addPhotoPanel(stack).name}`;
    const { use } = await connect(transport);
    const send = (photo: unknown) => use(name, { text: 'a\u2028b', photo });
    const data = Buffer.concat([newPng(), Buffer.alloc(2_000_000)]).toString('base64');
    const { sha256 } = await api.uploadFile(newPng());
    for (const photo of [{ data }, { sha256 }]) {
      const { decision } = await send({ ...photo, name: 'dent.png' });
      expect(decision.seats[0].reason).toBe('Saw dent.png.');
    }
    expect(await send('/photos/dent.png')).toEqual(failure(/inputs.photo: takes a file/));
    expect(await send({ data: 'aGVsbG8=' })).toEqual(failure(/not a PNG/));
    expect(await send({ sha256: '0'.repeat(64) })).toEqual(failure(/no file with/));
  });
});

test('a scenario decides too', async () => {
  const { use } = await connect('http');
  const { decision, text } = await use('fraud_high-value-new-device');
  expect(decision.outcome).toBe(decision.action);
  expect(text).toContain(`Decision: ${decision.action}.`);
});

test('a call waits out the outage of a seat, and reports it as progress', async () => {
  const name = writePanel({ seats: { shop: { http: peer.url } } });
  const { use } = await connect('http');
  peer.handle = (res) => res.writeHead(503).end();
  function onprogress({ message }: { message: string }) {
    if (/It waits for shop: .*503/.test(message))
      peer.handle = (res) => res.end('{"outcome": "pay", "reason": "It is due."}');
  }
  expect((await use(name, {}, { onprogress })).decision).toMatchObject({ outcome: 'pay' });
});

test('a file and the other inputs each have a limit', async () => {
  const name = `panels_${addPhotoPanel(stack).name}`;
  const { use } = await connect('http');
  const data = Buffer.concat([newPng()], MAX_INPUT_FILE_BYTES + 1).toString('base64');
  expect(await use(name, { text: '', photo: { data } })).toEqual(failure(/file is larger/));
  expect(await use(name, { text: 'x'.repeat(2 ** 20) })).toEqual(failure(/inputs are larger/));
});

test('an edit is announced on stdio, and works with the list that a client still has', async () => {
  const name = writePanel({}, 'edited');
  const { client, use } = await connect('stdio');
  expect(client.getServerCapabilities()?.tools?.listChanged).toBe(true);
  const announced = new Promise((resolve) =>
    client.setNotificationHandler(ToolListChangedNotificationSchema, resolve),
  );
  const seats = { only: { rules: [{ outcome: 'wait' }] } };
  writePanel({ outcomes: ['pay', 'wait'], seats, inputs: { 'net price': 'number' } }, 'edited');
  await announced;
  expect((await use(name, { 'net price': 1 })).decision.outcome).toBe('wait');

  const tool = (await client.listTools()).tools.find((each) => each.name === name)!;
  const [argument] = tool.inputSchema.required!;
  expect(argument).toMatch(/^net_price_/);
  expect((await use(name, { [argument!]: 1 })).status).toBe('completed');
});

test('/mcp checks keys, origins, settings and messages', async () => {
  const key = { 'x-api-key': WRITER };
  const ping = { jsonrpc: '2.0', id: 1, method: 'ping' };
  const post = (body: unknown, headers: Record<string, string> = key, query = '') =>
    call(stack, 'POST', `/mcp${query}`, body, headers);
  const refused = (code: number) => ({ status: 400, body: { error: { code } } });

  expect(await post(ping)).toMatchObject({ status: 200, body: { id: 1, result: {} } });
  expect((await post(ping)).headers.has('ratelimit')).toBe(true);
  const keyless = await post(ping, {});
  expect([keyless.status, keyless.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
  expect((await post(ping, { origin: 'https://example.com' })).status).toBe(403);
  expect((await post(ping, key, '?mode=production')).body.message).toMatch(/^query\.mode/);
  expect((await post({ jsonrpc: '2.0', method: 'notifications/initialized' })).status).toBe(202);
  expect(await post('{')).toMatchObject(refused(-32700));
  expect(await post([ping])).toMatchObject(refused(-32600));
  expect(await post({ id: 1 })).toMatchObject(refused(-32600));
  expect(await post(ping, { ...key, 'mcp-protocol-version': '1999' })).toMatchObject(
    refused(-32000),
  );
  for (const method of ['GET', 'DELETE'])
    expect((await call(stack, method, '/mcp', undefined, key)).status).toBe(405);
});

describe('convene mcp', () => {
  async function pipe(lines: string[], env: object) {
    const child = spawn(CONVENE, ['mcp', '--wait', '300'], {
      env: { ...cleanEnvironment(), CONVENE_DATA_DIR: stack.dataDir, ...env },
    });
    // It may exit without reading.
    child.stdin.on('error', () => undefined).end(lines.join('\n'));
    const [stdout, stderr, [code]] = await Promise.all([
      child.stdout.setEncoding('utf8').toArray(),
      child.stderr.setEncoding('utf8').toArray(),
      once(child, 'close'),
    ]);
    return { stdout: stdout.join(''), stderr: stderr.join(''), code };
  }

  test('answers every piped request, and ends with its input although a run goes on', async () => {
    const request = (id: number, rest: string) => `{"jsonrpc":"2.0","id":${id},"method":${rest}}`;
    const lines = [
      'not json',
      '',
      request(1, '"tools/list"'),
      request(2, `"tools/call","params":{"name":"${UNDECIDED}"}`),
      request(3, `"tools/call","params":{"name":"${UNDECIDED}"}`),
      '{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":3}}',
    ];
    const { stdout, stderr, code } = await pipe(lines, { CONVENE_API_KEY: WRITER });
    const answers = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect({ stderr, code }).toEqual({ stderr: '', code: 0 });
    expect(answers.sort((a, b) => a.id - b.id)).toMatchObject([
      { id: null, error: { code: -32700 } },
      { id: 1, result: { tools: expect.any(Array) } },
      { id: 2, result: { isError: true } },
    ]);
  });

  test('says on stderr why it cannot serve', async () => {
    const refusal = (text: RegExp) => ({
      stdout: '',
      stderr: expect.stringMatching(text),
      code: 1,
    });
    const CONVENE_DATA_DIR = path.join(stack.projectDir, 'none');
    expect(await pipe([], { CONVENE_DATA_DIR })).toEqual(refusal(/No stack is up.*convene up/));
    expect(await pipe([], {})).toEqual(refusal(/CONVENE_API_KEY/));
  });

  test('names the run when the API is killed in a call, and goes on after a restart', async () => {
    const { use } = await connect('stdio');
    let killed: Promise<unknown> | undefined;
    const lost = await use(UNDECIDED, {}, { onprogress: () => (killed ??= stack.kill()) });
    await killed;
    expect(lost).toEqual(failure(/connection to Convene was lost\. Run \S+ has started/));
    expect(await use(EXPENSE)).toEqual(failure(/No stack is up/));

    await stack.restart();
    const runId = /Run (\S+)/.exec(lost.text)![1];
    expect(await use('get_run', { runId, waitSeconds: 0 })).toMatchObject({
      isError: false,
      runId,
    });
  });
});

test('a number that JSON would round is refused', async () => {
  const params = `{"name":"${EXPENSE}","arguments":{"amount":12345678901234567891}}`;
  const message = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":${params}}`;
  const { body } = await call(stack, 'POST', '/mcp', message, { 'x-api-key': WRITER });
  expect(body.result.content[0].text).toMatch(/arguments\.amount: .* cannot be held exactly/);
});
