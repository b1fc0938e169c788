import { get } from 'node:http';
import { call, FRAUD } from '../support/api';
import { sharedStack } from '../support/stack';

const stack = sharedStack();

function statusWithHost(host: string): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    get(`${stack.apiUrl}/runs`, { headers: { host } }, (res) =>
      resolve(res.resume().statusCode),
    ).on('error', reject);
  });
}

test('a server without keys answers only to its local names', async () => {
  const hosts = ['localhost:3000', '[::1]:3000', 'rebound.example', 'localhost.example'];
  expect(await Promise.all(hosts.map(statusWithHost))).toEqual([200, 200, 403, 403]);
});

test.each(['https://shop.example', 'http://127.0.0.1:1', 'null'])(
  'a page at %s cannot start a run',
  async (origin) => {
    const { status, headers } = await call(
      stack,
      'POST',
      '/runs',
      { scenarioRef: FRAUD },
      { origin },
    );
    expect(status).toBe(403);
    expect(headers.get('access-control-allow-origin')).toBeNull();
  },
);

test("our own pages, and a console's proxy for its own, are let in", async () => {
  const proxied = { origin: 'http://localhost:3001', 'sec-fetch-site': 'same-origin' };
  for (const headers of [{ origin: stack.apiUrl }, proxied]) {
    expect((await call(stack, 'GET', '/runs', undefined, headers)).status).toBe(200);
  }
});

test.each([
  ['too large', { scenarioRef: FRAUD, runLabel: 'x'.repeat(1024 * 1024) }, 413, /1048576 bytes/],
  ['too deep', `{"inputs":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, 400, /deeper than 64/],
  [
    'too big once compiled',
    { scenarioRef: 'testing/undecided@1.0.0', inputs: { note: 'x'.repeat(900_000) } },
    413,
    /limit is 1572864/,
  ],
])('a body that is %s is refused with the limit', async (_, body, status, message) => {
  expect(await call(stack, 'POST', '/runs', body)).toMatchObject({
    status,
    body: { message: expect.stringMatching(message) },
  });
});
