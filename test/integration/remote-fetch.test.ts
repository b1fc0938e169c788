import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { Agent } from 'undici';
import { openDispatchers } from '../../lib/models/proxy';
import { guardedFetch } from '../../lib/remote/fetch';
import { parseRanges } from '../../lib/webhooks/address-guard';
import { localhostCertificate } from '../support/certificate';
import { peerService } from '../support/peer';

const own = peerService();
const other = peerService();
const POST = { method: 'POST', body: '{"a":1}' };
/** Only the guard's resolver knows this name, so a second lookup would fail. */
const named = (): string => `http://peer.test:${other.port}`;

function fetchWith({ allow = '', ...options }: Record<string, any> = {}) {
  const resolve = async () => [{ address: '127.0.0.1' }];
  return guardedFetch({
    addressGuard: { allowed: parseRanges(allow), resolve },
    dispatcherFor: openDispatchers({}),
    trusted: own.url,
    headers: { 'x-api-key': 'secret' },
    ...options,
  });
}

function redirect(status: number, location: string): void {
  own.handle = (res, { path }) => (path === '/' ? res.writeHead(status, { location }) : res).end();
}

test("the author's origin gets the headers, and another port of its host does not", async () => {
  await fetchWith()(own.url);
  await fetchWith()(other.url, { headers: { 'x-api-key': 'secret' } });
  expect(own.requests[0].headers['x-api-key']).toBe('secret');
  expect(other.requests[0].headers['x-api-key']).toBeUndefined();
});

test('another host must pass the guard, also after a redirect, and with no trusted host', async () => {
  redirect(307, named());
  const refusal = { message: expect.stringMatching(/loopback.*WEBHOOK_ALLOW/), isTransient: false };
  await expect(fetchWith()(named())).rejects.toMatchObject(refusal);
  await expect(fetchWith()(own.url, POST)).rejects.toMatchObject(refusal);
  await expect(fetchWith({ trusted: undefined })(other.url)).rejects.toMatchObject(refusal);
  expect(other.requests).toEqual([]);
});

test('an allowed host is reached by the checked address, without credentials', async () => {
  redirect(308, `${named()}/there?x=1`);
  const init = { ...POST, headers: { authorization: 'Bearer own' } };
  const response = await fetchWith({ allow: '127.0.0.1' })(own.url, init);
  expect(response.url).toBe(`${named()}/there?x=1`);
  const [{ headers, ...request }] = other.requests;
  expect(request).toEqual({ method: 'POST', path: '/there?x=1', json: { a: 1 } });
  expect(headers.host).toBe(`peer.test:${other.port}`);
  expect([headers.authorization, headers['x-api-key']]).toEqual([undefined, undefined]);
});

test('a 303 is followed with GET', async () => {
  redirect(303, '/result');
  await fetchWith()(own.url, POST);
  expect(own.requests[1]).toMatchObject({ method: 'GET', path: '/result', json: undefined });
});

test.each([
  [302, '/login?token=x', /a redirect to http:.*\/login, which would drop/],
  [307, '/', /more than 5 times/],
  [307, 'ftp://peer.test/', /not an http/],
  [307, 'http://user:pass@peer.test/', /without a user name/],
])('a %i to %s is refused', async (status, location, message) => {
  redirect(status, location);
  await expect(fetchWith()(own.url, POST)).rejects.toThrow(message);
});

test('a proxy is asked for a trusted host by name, and for a guarded host by address', async () => {
  const dispatcherFor = openDispatchers({ HTTP_PROXY: own.url });
  const send = fetchWith({ dispatcherFor, trusted: 'http://service.test', allow: '127.0.0.1' });
  await send('http://service.test/a');
  await send(`${named()}/b`);
  expect(own.requests.map(({ path }) => path)).toEqual(['http://service.test/a', `${other.url}/b`]);
});

test("a guarded host's certificate is checked against its name, and it may not downgrade", async () => {
  const files = localhostCertificate();
  const [cert, key] = [files.cert, files.key].map((file) => readFileSync(file));
  files.remove();
  const server = createServer({ cert, key }, (req, res) =>
    (req.url === '/down' ? res.writeHead(307, { location: own.url }) : res).end('hello'),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const agent = new Agent({ connect: { ca: cert } });
  const send = fetchWith({ allow: '127.0.0.1', dispatcherFor: () => agent });
  try {
    expect(await (await send(`https://localhost:${port}`)).text()).toBe('hello');
    await expect(send(`https://localhost:${port}/down`)).rejects.toThrow('not encrypted');
    await expect(send(`https://peer.test:${port}`)).rejects.toMatchObject({
      message: expect.stringContaining('ERR_TLS_CERT_ALTNAME_INVALID'),
      isTransient: false,
    });
  } finally {
    server.close().closeAllConnections();
  }
});

test.each([
  ['identity', (bytes: Buffer) => bytes],
  ['gzip', gzipSync],
  ['br', brotliCompressSync],
])('the size limit counts decoded bytes: %s', async (encoding, encode) => {
  own.handle = (res) =>
    res.writeHead(200, { 'content-encoding': encoding }).end(encode(Buffer.alloc(5000, 'a')));
  const read = async (maxBytes: number) => (await fetchWith()(own.url, { maxBytes })).text();
  expect(await read(5000)).toBe('a'.repeat(5000));
  await expect(read(4999)).rejects.toMatchObject({ code: 'ANSWER_TOO_LARGE' });
});

test('a body that never ends is cut off, and its connection closed', async () => {
  let closed: Promise<unknown> | undefined;
  own.handle = (res) => {
    closed = once(res, 'close');
    const write = () => res.write(Buffer.alloc(256 * 1024));
    res.on('drain', write);
    write();
  };
  await expect((await fetchWith()(own.url)).text()).rejects.toThrow('1048576 bytes');
  await closed;
});

test("an abort ends a read with the signal's reason, and a request's own signal replaces it", async () => {
  own.handle = (res) => res.write('{');
  const stop = new AbortController();
  const send = fetchWith({ signal: stop.signal });
  const reading = (await send(own.url)).text();
  stop.abort(new Error('Stopped.'));
  await expect(reading).rejects.toThrow('Stopped.');
  await expect(send(other.url)).rejects.toThrow('Stopped.');
  expect((await send(other.url, { signal: new AbortController().signal })).status).toBe(200);
});
