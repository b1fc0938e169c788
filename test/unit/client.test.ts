import { createServer, type IncomingMessage, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { ConveneClient, WaitTimeoutError } from '../../lib/client';

let handler: RequestListener;
let client: ConveneClient;
let url: string;
const server = createServer((req, res) => handler(req, res));

beforeAll(async () => {
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  client = new ConveneClient({ url });
});
afterAll(() => server.close().closeAllConnections());

test.each(['127.0.0.1:3000', 'localhost:3000', 'http://', ''])(
  'the address "%s" is refused at once',
  (url) => {
    expect(() => new ConveneClient({ url })).toThrow(`url is "${url}", but must be`);
  },
);

test('a web page in the place of the API is named, and its stream is not retried forever', async () => {
  handler = (_req, res) => res.writeHead(200, { 'content-type': 'text/html' }).end('<p>Sign in');
  const error = { code: 'UNEXPECTED_ANSWER', message: expect.stringContaining('text/html') };
  await expect(client.getRun('one')).rejects.toMatchObject(error);
  await expect(client.events('one').next()).rejects.toMatchObject(error);
});

test.each(['null', '<p>Bad gateway', '{"message": {}}'])(
  "a proxy's error response of %s keeps its status",
  async (body) => {
    handler = (_req, res) => res.writeHead(502).end(body);
    await expect(client.getRun('one')).rejects.toMatchObject({
      status: 502,
      code: 'HTTP_ERROR',
      message: expect.stringContaining('answered 502'),
    });
  },
);

test('a truncated response counts as an unreachable server', async () => {
  handler = (_req, res) =>
    res.writeHead(200, { 'content-type': 'application/json' }).write('{"id":', () => res.destroy());
  await expect(client.getRun('one')).rejects.toMatchObject({
    status: 0,
    code: 'SERVER_UNREACHABLE',
  });
});

const REQUEST = { scenarioRef: 'panels/a' };
const json =
  (body: unknown, status = 200, headers = {}): RequestListener =>
  (_req, res) =>
    res
      .writeHead(status, { 'content-type': 'application/json', ...headers })
      .end(JSON.stringify(body));
const hangUp: RequestListener = (_req, res) => res.destroy();
const started = json({ runId: 'one' });
const running = json({ id: 'one', status: 'running', lastEventSeq: 1 });
const completed = json({ id: 'one', status: 'completed', decision: { action: 'pay' } });

/** Gives the replies in order, and repeats the last. Returns the list that requests are added to. */
function replyWith(...replies: RequestListener[]): IncomingMessage[] {
  const requests: IncomingMessage[] = [];
  handler = (req, res) => (replies[requests.push(req) - 1] ?? replies.at(-1)!)(req, res);
  return requests;
}

test('decide repeats one key until it is answered, and takes a new one for the next call', async () => {
  const requests = replyWith(hangUp, json(null, 502), started, completed, started, completed);
  expect((await client.decide(REQUEST)).decision).toMatchObject({ outcome: 'pay', fields: {} });
  await client.decide(REQUEST);
  const [first, ...rest] = requests.flatMap(({ headers }) => headers['idempotency-key'] ?? []);
  expect(rest.map((key) => key === first)).toEqual([true, true, false]);
});

test.each([{ retryForMs: 200 }, { timeoutMs: 200 }])(
  'a start that is never answered within %j gives its key',
  async (limit) => {
    const requests = replyWith(hangUp);
    const error = await client.decide(REQUEST, limit).catch((error) => error);
    const idempotencyKey = requests[0]!.headers['idempotency-key'];
    expect(error).toMatchObject({ code: 'SERVER_UNREACHABLE', idempotencyKey });
  },
);

test('a wait outlasts retryForMs and refused streams, under a timeout of 90 days', async () => {
  replyWith(started, json({ errorCode: 'NOT_READY' }, 503), running, json({}, 429), completed);
  const options = { retryForMs: 0, timeoutMs: 90 * 24 * 3_600_000 };
  expect((await client.decide(REQUEST, options)).status).toBe('completed');
});

test("a timeout during an outage has the run's id", async () => {
  replyWith(started, hangUp);
  const error = await client.decide(REQUEST, { timeoutMs: 200 }).catch((error) => error);
  expect(error).toBeInstanceOf(WaitTimeoutError);
  expect(error.runId).toBe('one');
});

test('an abort ends a wait with its reason, even if the server is silent', async () => {
  const stop = new AbortController();
  replyWith(running, () => stop.abort('Enough'));
  await expect(client.waitForDecision('one', { signal: stop.signal })).rejects.toBe('Enough');
});

test.each([
  ['a Retry-After beyond retryForMs', json({}, 429, { 'retry-after': '3600' })],
  ['a broken pack', json({ errorCode: 'INVALID_PACK_DATA' }, 500)],
])('%s is not retried', async (_name, reply) => {
  const requests = replyWith(reply);
  await expect(client.decide(REQUEST)).rejects.toMatchObject({ name: 'ApiError' });
  expect(requests).toHaveLength(1);
});

test('what is unsafe to repeat is sent once', async () => {
  const requests = replyWith(hangUp);
  await expect(client.answerReview('one', { outcome: 'pay' })).rejects.toThrow('No server');
  await expect(client.startBacktest('panels/a', [{ n: 1 }])).rejects.toThrow('No server');
  expect(requests).toHaveLength(2);
});

test("a review's outcome passed on its own, as in Python, is refused with the right form", async () => {
  const requests = replyWith(running);
  await expect(client.answerReview('one', 'pay' as any)).rejects.toThrow('{ outcome, fields?');
  expect(requests).toEqual([]);
});

test("inputs with a toJSON, such as an ORM's record, are sent as its result", async () => {
  class Order {
    internal = { amount: 5 };
    toJSON() {
      return this.internal;
    }
  }
  replyWith((req, res) => void text(req).then((body) => json(JSON.parse(body))(req, res)));
  const echoed = await client.startRun({ ...REQUEST, inputs: new Order() as any });
  expect(echoed).toEqual({ ...REQUEST, inputs: { amount: 5 } });
});

test('every page of rows is read', async () => {
  const rows = Array.from({ length: 1002 }, (_, row) => ({ row }));
  const pages = [rows.slice(0, 1000), rows.slice(999)];
  const requests = replyWith(...pages.map((data) => json({ data, total: rows.length })));
  expect(await client.listBacktestRows('one')).toEqual(rows);
  expect(requests[1]!.url).toContain('offset=1000');
});

test('ids stay inside their path, and bad arguments send nothing', async () => {
  const requests = replyWith(running);
  await client.cancelBacktest('../a?b#c');
  for (const id of ['', '.', '..'])
    await expect(client.cancelRun(id)).rejects.toThrow('must not be');
  await expect(client.decide(REQUEST, { idempotencyKey: '€' })).rejects.toThrow('printable ASCII');
  await expect(client.decide(REQUEST, { timeoutMs: NaN })).rejects.toThrow('timeoutMs is NaN');
  await expect(client.startBacktest('panels/a', 'cases.csv' as any)).rejects.toThrow('as bytes');
  expect(requests.map((request) => request.url)).toEqual(['/batches/..%2Fa%3Fb%23c/cancel']);
});

test("the variables' key goes only to the variables' server", async () => {
  const env = jest.replaceProperty(process, 'env', { CONVENE_URL: url, CONVENE_API_KEY: 'secret' });
  const clients = [new ConveneClient(), new ConveneClient({ url })];
  env.restore();
  const requests = replyWith(running);
  for (const each of clients) await each.getRun('one');
  expect(requests.map(({ headers }) => headers['x-api-key'])).toEqual(['secret', undefined]);
});
