import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { ApiClient } from '../../api/route-types';
import { RouteClient } from '../../lib/client/route-client';

let client: ApiClient;
const server = createServer(({ method, url, headers }, res) => {
  res.setHeader('content-type', 'application/json');
  res.end(JSON.stringify({ method, url, type: headers['content-type'] }));
});

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  client = new RouteClient({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` });
});
afterAll(() => server.close().closeAllConnections());

test('each path parameter stays one segment', async () => {
  const params = { id: 'a/b?c#d', participantId: ':id $& é' };
  expect(
    await client.call('POST /runs/:id/participants/:participantId/revoke', { params }),
  ).toMatchObject({
    method: 'POST',
    url: '/runs/a%2Fb%3Fc%23d/participants/%3Aid%20%24%26%20%C3%A9/revoke',
  });
});

test('a wildcard parameter takes a list of segments', async () => {
  const params = { path: ['traces', 'a/b'] };
  expect(await client.call('GET /api/jaeger/*path', { params })).toMatchObject({
    url: '/api/jaeger/traces/a%2Fb',
  });
});

test.each(['', '.', '..'])('the parameter "%s" cannot reach a different route', async (id) => {
  await expect(client.call('DELETE /schedules/:id', { params: { id } })).rejects.toMatchObject({
    code: 'VALIDATION_ERROR',
    message: `path.id: must not be "${id}"`,
  });
});

test('bytes are sent as a file', async () => {
  const upload = { query: { scenarioRef: 'a', template: ['b', 'c'] }, body: Buffer.from('x') };
  expect(await (await client.callRaw('POST /batches', upload)).json()).toEqual({
    method: 'POST',
    url: '/batches?scenarioRef=a&template=b&template=c',
    type: 'application/octet-stream',
  });
});
