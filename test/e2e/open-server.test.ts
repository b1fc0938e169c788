import { get } from 'node:http';
import path from 'node:path';
import { MAX_FILE_BYTES } from '../../lib/backtest/options';
import { note } from '../../lib/run/observation';
import { observedSignal } from '../../lib/temporal/contract';
import { call, clientOf, eventOf, FRAUD } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { startConvene } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const direct = directClients(stack);
afterAll(() => direct.close());

function statusWithHost(host: string): Promise<number | undefined> {
  return new Promise((resolve, reject) => {
    get(`${stack.apiUrl}/runs`, { headers: { host } }, (res) =>
      resolve(res.resume().statusCode),
    ).on('error', reject);
  });
}

test('a server without keys accepts only local Host names', async () => {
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

test("same-origin requests are accepted, also through a console's proxy", async () => {
  const proxied = { origin: 'http://localhost:3001', 'sec-fetch-site': 'same-origin' };
  for (const headers of [{ origin: stack.apiUrl }, proxied]) {
    expect((await call(stack, 'GET', '/runs', undefined, headers)).status).toBe(200);
  }
});

test.each([
  ['too large', { scenarioRef: FRAUD, runLabel: 'x'.repeat(1024 * 1024) }, 413, /1048576 bytes/],
  ['too deep', `{"inputs":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, 400, /64 levels/],
  [
    'too big once compiled',
    { scenarioRef: 'testing/undecided@1.0.0', inputs: { note: 'x'.repeat(900_000) } },
    413,
    /limit is 1572864/,
  ],
  [
    'too crowded',
    externalDescriptor({ participants: Array.from({ length: 1001 }, (_, i) => ({ id: `p${i}` })) }),
    400,
    /participants: .*1000/,
  ],
])('a body that is %s is refused with the limit', async (_, body, status, message) => {
  expect(await call(stack, 'POST', '/runs', body)).toMatchObject({
    status,
    body: { message: expect.stringMatching(message) },
  });
});

test('an upload that is too large is refused with the limit', async () => {
  const file = 'x'.repeat(MAX_FILE_BYTES + 1);
  const { status, body } = await call(stack, 'POST', `/batches/check?scenarioRef=${FRAUD}`, file);
  expect([status, body.message]).toEqual([413, 'The body is larger than 20971520 bytes.']);
});

test('an export of too many events is refused with the limit', async () => {
  const client = clientOf(stack);
  const { runId } = await client.startRun(externalDescriptor());
  const notes = Array.from({ length: 101 }, (_, i) =>
    note(`${i}`, { type: `remark.${i}`, subject: { kind: 'run', id: runId }, data: {} }),
  );
  await direct.temporal.workflow.getHandle(runId).signal(observedSignal, notes);
  await eventOf(client, runId, 'remark.100');
  await client.cancelRun(runId);
  const runIds = Array(1000).fill(runId);
  expect(await call(stack, 'POST', '/runs/batch/export', { runIds })).toMatchObject({
    status: 413,
    body: { message: expect.stringContaining('takes 100000') },
  });
});

// Neither command can listen even if the check fails: `up` gets a locked folder, `api` no stack.
test.each([
  ['up', stack.dataDir],
  ['api', path.join(stack.dataDir, 'unused')],
])('convene %s refuses to be reached from outside without keys', async (name, dataDir) => {
  const command = startConvene([name], {
    ...stack.env,
    HOST: '0.0.0.0',
    CONVENE_DATA_DIR: dataDir,
  });
  expect(await command.exited).toBe(1);
  expect(command.output()).toMatch(/^INVALID_CONFIG: HOST is 0.0.0.0.*AUTH_API_KEYS/);
});
