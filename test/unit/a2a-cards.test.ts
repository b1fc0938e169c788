// Cards and responses that no SDK would serve.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { findCard } from '../../lib/remote/a2a-card';
import { a2aTurn } from '../support/a2a-request';

interface Reply {
  status?: number;
  headers?: Record<string, string>;
  body: unknown;
}

const CARD = '/.well-known/agent-card.json';
const ANSWER = { outcome: 'pay', reason: 'Fine.' };
const MESSAGE = { message: { messageId: 'm', role: 'ROLE_AGENT', parts: [{ data: ANSWER }] } };

let replies: Record<string, Reply>;
let seen: { url: string; body: string }[];
let origin: string;
const server = createServer(async (request, response) => {
  seen.push({ url: request.url!, body: Buffer.concat(await request.toArray()).toString() });
  const { status = 200, headers, body } = replies[request.url!] ?? { status: 404, body: '' };
  response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
});

const at = (url: string, protocolBinding = 'JSONRPC', protocolVersion = '1.0') => ({
  url,
  protocolBinding,
  protocolVersion,
});
const card = (...supportedInterfaces: unknown[]): Reply => ({ body: { supportedInterfaces } });
const rpc = (fields: object): Reply => ({ body: { jsonrpc: '2.0', id: 1, ...fields } });
const failureAt = (path = '') =>
  a2aTurn(origin + path)
    .ask()
    .catch((error) => error);

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
});
afterAll(() => server.close().closeAllConnections());
beforeEach(() => {
  seen = [];
  replies = { '/rpc': rpc({ result: MESSAGE }) };
});

test.each([
  ['', CARD],
  ['/agents/a', `/agents/a${CARD}`],
  ['/agents/a/?key=k', `/agents/a${CARD}?key=k`],
  ['/cards/a.json', '/cards/a.json'],
  ['/', '/.well-known/agent.json'],
  ['/rpc', CARD],
])('the address "%s" finds the card at %s', async (address, path) => {
  replies[path] = card(at(`${origin}/rpc`));
  expect(await a2aTurn(origin + address).ask()).toEqual(ANSWER);
});

test("another agent's card on the same host is not used", async () => {
  replies[CARD] = card(at(`${origin}/rpc`));
  expect((await failureAt('/other')).message).toContain(`no agent card at /other${CARD}`);
});

test("the seat's own origin is preferred, and then A2A 1.0", async () => {
  const elsewhere = origin.replace('127.0.0.1', 'localhost');
  const old = at(`${origin}/old`, 'HTTP+JSON', '0.3');
  replies[CARD] = card(at(`${origin}/g`, 'GRPC'), at(`${elsewhere}/x`), old, at(`${origin}/rpc`));
  expect(await a2aTurn(origin).ask()).toEqual(ANSWER);
});

test('an agent on A2A 0.2 is asked as one on 0.3', async () => {
  const lists = { defaultInputModes: ['text'], defaultOutputModes: [], skills: [] };
  const url = `${origin}/rpc`;
  replies[CARD] = { body: { url, protocolVersion: '0.2.6', capabilities: {}, ...lists } };
  const parts = [{ kind: 'text', text: JSON.stringify(ANSWER) }];
  replies['/rpc'] = rpc({ result: { kind: 'message', messageId: 'm', role: 'agent', parts } });
  expect(await a2aTurn(origin).ask()).toEqual(ANSWER);
  expect(JSON.parse(seen[1]!.body).method).toBe('message/send');
});

test('a card cannot lead to a private address on another host', async () => {
  const elsewhere = origin.replace('127.0.0.1', 'localhost');
  replies[CARD] = card(at(`${elsewhere}/rpc`));
  const { message, isTransient } = await failureAt();
  expect(message).toContain(`Its agent card names ${elsewhere}. localhost resolves to a loopback`);
  expect(isTransient).toBe(false);
  expect(seen.map(({ url }) => url)).toEqual([CARD]);
});

test('a card cannot lead from HTTPS to HTTP', async () => {
  const serveCard = async () => Response.json(card(at(`${origin}/rpc`)).body);
  await expect(findCard(origin.replace('http', 'https'), serveCard)).rejects.toThrow(
    `Its agent card names ${origin}, which is not encrypted.`,
  );
});

test.each<[Reply, string, boolean]>([
  [{ body: '<html><title>Sign in</title>' }, 'not a JSON object: an HTML page, "Sign in"', false],
  [{ body: {} }, 'It lists: none.', false],
  [card(null), 'Its agent card is not valid', false],
  [card(at('127.0.0.1:1', 'GRPC')), 'It lists: GRPC 1.0 at "127.0.0.1:1".', false],
  [card(at('/rpc')), 'with an HTTP URL', false],
  [
    { status: 401, body: { error: 'No key' } },
    'could not be fetched. It answered 401: No key',
    false,
  ],
  [{ status: 503, body: '' }, 'could not be fetched. It answered 503', true],
])('a bad card is explained: %j', async (reply, words, isTransient) => {
  replies[CARD] = reply;
  expect(await failureAt()).toMatchObject({ message: expect.stringContaining(words), isTransient });
});

test.each<[Reply, string, object]>([
  [
    { status: 429, headers: { 'retry-after': '7' }, body: 'Slow down' },
    'It answered 429: Slow down',
    { isTransient: true, retryAfterMs: 7000 },
  ],
  [{ status: 403, body: '' }, 'It answered 403.', { isTransient: false }],
  [{ body: 'OK' }, 'Its response is not JSON.', { isTransient: false }],
  [{ body: ANSWER }, 'Its response is not valid A2A', { isTransient: false }],
  [rpc({ result: { task: {} } }), 'the task has no id', { isTransient: false }],
  [rpc({ error: { code: -32601, message: 'No' } }), 'error -32601: No', { isTransient: false }],
])('a bad response is explained: %j', async (reply, words, details) => {
  replies = { [CARD]: card(at(`${origin}/rpc`)), '/rpc': reply };
  expect(await failureAt()).toMatchObject({ message: expect.stringContaining(words), ...details });
});

test("a proxy's 404 for a task does not make the seat send again", async () => {
  const task = { id: 't', status: { state: 'TASK_STATE_WORKING' } };
  replies = { [CARD]: card(at(origin, 'HTTP+JSON')), '/message:send': { body: { task } } };
  expect((await failureAt()).message).toBe('It answered 404.');
  expect(seen.filter(({ url }) => url === '/message:send')).toHaveLength(1);
});
