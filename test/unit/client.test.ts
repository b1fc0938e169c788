import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ConveneClient } from '../../lib/client';

let handler: RequestListener;
let client: ConveneClient;
const server = createServer((req, res) => handler(req, res));

beforeAll(async () => {
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  client = new ConveneClient({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` });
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
