import dns from 'node:dns';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo, Server, Socket } from 'node:net';
import { ProviderError } from '../../lib/models/types';
import { localhostCertificate } from '../support/certificate';
import { modelProject, providersAt, requestFor } from '../support/model-project';
import { startModelServer, type ModelServer, type Reply } from '../support/model-server';

const KEY = 'sk-test/0123456789+abc';

let server: ModelServer;
beforeEach(async () => {
  server = await startModelServer();
});
afterEach(() => server.close());

const project = (env: object = {}, yaml = '') =>
  modelProject({ ...providersAt(server.url, KEY), ...env }, { 'models.yaml': yaml });

async function rejection(sent: Promise<unknown>): Promise<ProviderError> {
  const error = await sent.catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ProviderError);
  return error as ProviderError;
}

function failureOf(provider: string, reply: Reply, { send } = project()): Promise<ProviderError> {
  server.respond(() => reply);
  return rejection(send(`${provider}/m`));
}

async function listen(listener: Server): Promise<number> {
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  return (listener.address() as AddressInfo).port;
}

// A chat request is native for the first, and translated for the others.
describe.each(['openai', 'anthropic', 'google', 'bedrock'])('%s', (provider) => {
  test.each([
    ...[408, 409, 429, 500, 503, 529].map((status) => [status, true] as const),
    ...[400, 401, 403, 404, 413, 422].map((status) => [status, false] as const),
  ])('status %d is transient: %s', async (status, isTransient) => {
    const { message, details } = await failureOf(provider, { status, message: 'Its words.' });
    expect(message).toBe(`${provider} answered ${status}: Its words.`);
    expect(details).toEqual({ isTransient, status });
    expect(server.requests).toHaveLength(1);
  });

  test.each<[Reply, string]>([
    [{ errorIn200: 'Overloaded.' }, 'Overloaded.'],
    [{ raw: '<html><title>Sign in</title></html>', contentType: 'text/html' }, 'reply: Sign in'],
    [{ raw: '' }, '(an empty body)'],
    [{ raw: '{}' }, "but not with a model's reply: {}"],
    [{ raw: 'null' }, "but not with a model's reply"],
    [{ raw: '{"id": "cut' }, "but not with a model's reply"],
    [{ breakConnection: 'before' }, 'The connection to'],
    [{ breakConnection: 'mid-body' }, 'The connection to'],
  ])('%j is transient', async (reply, words) => {
    const { message, details } = await failureOf(provider, reply);
    expect(message).toContain(words);
    expect(details.isTransient).toBe(true);
  });

  test('a refused connection is transient, and has no status', async () => {
    await server.close();
    const { message, details } = await rejection(project().send(`${provider}/m`));
    expect(message).toContain(`(${server.url}) failed: connect ECONNREFUSED`);
    expect(details).toEqual({ isTransient: true });
  });

  test('a redirect is reported, and not followed', async () => {
    const headers = { location: `${server.url}/v2/chat/completions?token=t` };
    const { message, details } = await failureOf(provider, { status: 307, headers });
    expect(message).toContain(`307, a redirect to ${server.url}/v2/chat/completions. `);
    expect(details.isTransient).toBe(false);
    expect(server.requests).toHaveLength(1);
  });

  test("an abort closes the connection, and rejects with the signal's reason", async () => {
    server.respond(() => new Promise(() => {}));
    const controller = new AbortController();
    const sent = project().send(`${provider}/m`, requestFor('chat'), controller.signal);
    await server.until((requests) => requests.length === 1);
    controller.abort(new Error('The run was cancelled.'));
    await expect(sent).rejects.toBe(controller.signal.reason);
    await server.until(([request]) => request!.state === 'aborted');
  });

  test('an echoed key is masked', async () => {
    const { message } = await failureOf(provider, { status: 401, message: `Bad key ${KEY}.` });
    expect(message).toBe(`${provider} answered 401: Bad key [redacted].`);
  });
});

test.each<[Record<string, string>, number | undefined]>([
  [{ 'retry-after': '20' }, 20_000],
  [{ 'retry-after': '0.5' }, 500],
  [{ 'retry-after': '1', 'retry-after-ms': '250' }, 250],
  [{ 'retry-after': 'Mon, 01 Jan 2024 00:00:30 GMT', date: 'Mon, 01 Jan 2024 00:00:00 GMT' }, 30e3],
  [{ 'retry-after': 'Mon, 01 Jan 2024 00:00:30 GMT' }, 0],
  [{ 'retry-after': '-5' }, undefined],
  [{ 'retry-after': 'soon' }, undefined],
])('the headers %j ask for a wait of %s ms', async (headers, ms) => {
  expect((await failureOf('openai', { status: 429, headers })).details.retryAfterMs).toBe(ms);
});

test("Google's wait is read from the body", async () => {
  const raw = JSON.stringify({ error: { message: 'Quota', details: [{}, { retryDelay: '17s' }] } });
  expect((await failureOf('google', { status: 429, raw })).details.retryAfterMs).toBe(17_000);
});

test('secrets in headers and in the URL are masked, escaped or not', async () => {
  const yaml = `providers:
  office:
    baseUrl: ${server.url}/\${PATH_TOKEN}/v1?code=query-secret
    apiKey: ${KEY}
    headers: { x-auth: Bearer header-secret, x-short: abc }`;
  const echoes = [encodeURIComponent(KEY), KEY.replace('/', '\\/'), 'header-secret', 'abc'];
  const raw = `${[...echoes, 'query-secret', 'path-secret'].join(' ')} abcd`;
  const office = project({ PATH_TOKEN: 'path-secret' }, yaml);
  const { message } = await failureOf('office', { status: 400, raw }, office);
  expect(message).toBe(`office answered 400: ${'[redacted] '.repeat(6)}abcd`);
  expect(office.listed('office').baseUrl).toBe(`${server.url}/[redacted]/v1?code=…`);
});

test('a long message is cut to one line, and never within a key', async () => {
  const raw = `a\n\0\u001b${'x'.repeat(585)}${KEY}${'y'.repeat(100_000)}`;
  const { message } = await failureOf('openai', { status: 500, raw });
  expect(message).toMatch(/^openai answered 500: a x+\[redacted\]y*…$/);
  expect(message.length).toBeLessThan(700);
});

test('a reply of more than 64 MiB fails for good', async () => {
  const { message, details } = await failureOf('openai', { raw: ' '.repeat(65 * 1024 * 1024) });
  expect(message).toBe('openai answered 200 with more than 64 MiB.');
  expect(details.isTransient).toBe(false);
});

test('an untrusted certificate fails for good', async () => {
  const { cert, key, remove } = localhostCertificate();
  const tls = createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) });
  remove();
  const { send } = project({ OPENAI_BASE_URL: `https://127.0.0.1:${await listen(tls)}` });
  const { message, details } = await rejection(send('openai/m')).finally(() => tls.close());
  expect(message).toMatch(/self.signed certificate/);
  expect(details.isTransient).toBe(false);
});

describe('behind a proxy', () => {
  let proxied: string[];
  let proxy: ReturnType<typeof createServer>;
  let address: string;
  const remote = () => ({ OPENAI_BASE_URL: server.url.replace('127.0.0.1', 'models.test') });

  beforeEach(async () => {
    proxied = [];
    proxy = createServer((req, res) => {
      proxied.push(`${req.url} ${req.headers['proxy-authorization']}`);
      res.writeHead(502).end('From the proxy');
    });
    address = `127.0.0.1:${await listen(proxy)}`;
    // Every name resolves to the stand-in's address, so no real look-up is made.
    jest
      .spyOn(dns, 'lookup')
      .mockImplementation(((_: string, __: object, done: any) =>
        done(null, [{ address: '127.0.0.1', family: 4 }])) as any);
  });
  afterEach(() => {
    jest.restoreAllMocks();
    proxy.close().closeAllConnections();
  });

  test.each(['chat', 'messages'] as const)('a %s request goes through it', async (api) => {
    const { send } = project({ ...remote(), HTTP_PROXY: `me:pw@${address}` });
    const { message } = await rejection(send('openai/m', requestFor(api)));
    expect(message).toBe('openai answered 502: From the proxy');
    expect(proxied).toEqual([
      `${remote().OPENAI_BASE_URL}/chat/completions Basic ${btoa('me:pw')}`,
    ]);
  });

  test.each([
    ['127.0.0.1', ''],
    ['localhost', 'example.com'],
    ['models.test', 'localhost,fd00::/8, .test'],
    ['models.test', '*'],
  ])('%s is reached directly with NO_PROXY=%j', async (host, NO_PROXY) => {
    const OPENAI_BASE_URL = server.url.replace('127.0.0.1', host);
    await project({ OPENAI_BASE_URL, http_proxy: address, NO_PROXY }).send('openai/m');
    expect(server.requests).toHaveLength(1);
    expect(proxied).toEqual([]);
  });

  test('HTTPS is tunnelled, and an abort does not wait for the tunnel', async () => {
    const { send } = project({ OPENAI_BASE_URL: 'https://models.test', HTTPS_PROXY: address });
    const controller = new AbortController();
    const sent = send('openai/m', requestFor('chat'), controller.signal);
    const [request, socket] = await once(proxy, 'connect');
    expect(request.url).toBe('models.test:443');
    controller.abort();
    await expect(sent).rejects.toBe(controller.signal.reason);
    (socket as Socket).destroy();
  });

  test('a bad proxy URL is named, and not printed', async () => {
    const { send } = project({ ...remote(), https_proxy: 'http://me:pw@' });
    await expect(send('openai/m')).rejects.toMatchObject({
      code: 'INVALID_CONFIG',
      message: 'https_proxy must be a URL such as http://proxy:3128.',
    });
  });
});
