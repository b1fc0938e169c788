import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { ConveneClient } from '../../lib/client';
import type { RunRecord } from '../../lib/run/record';
import { call, FRAUD, runToEnd, UNDECIDED } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { addPanel, addQuorum } from '../support/limits';
import { until } from '../support/processes';
import { webhookReceiver } from '../support/receiver';
import { startTestStack, type TestStack } from '../support/stack';

const secret = () => randomBytes(32).toString('base64');
const [WRITER, READER, BUSY, PAYLOAD_KEY] = [secret(), secret(), secret(), secret()];
const CUSTOMER = 'a-personal-customer-id';
const as = (key: string) => ({ 'x-api-key': key });

const receiver = webhookReceiver();
let stack: TestStack;
let client: ConveneClient;
let direct: ReturnType<typeof directClients>;
let decided: RunRecord;
let failed: RunRecord;

beforeAll(async () => {
  stack = await startTestStack({
    env: {
      AUTH_API_KEYS: `ops:${WRITER},auditor:${READER}:read,busy:${BUSY}`,
      CONVENE_PAYLOAD_KEYS: PAYLOAD_KEY,
      CORS_ORIGIN: 'https://*.example.com',
      CONVENE_REQUESTS_PER_MINUTE: '200',
      CONVENE_MAX_STREAMS: '3',
      LOG_LEVEL: 'debug',
    },
  });
  client = new ConveneClient({ url: stack.apiUrl, apiKey: WRITER });
  direct = directClients(stack);
  [decided, failed] = await Promise.all([
    runToEnd(client, { scenarioRef: FRAUD, inputs: { customerId: CUSTOMER } }),
    runToEnd(client, { scenarioRef: UNDECIDED, inputs: { behaviour: 'crash' } }),
  ]);
});
afterAll(async () => {
  await direct.close();
  await stack.stop();
});

test('a descriptor gets no token for an id that a seat of the catalog has', async () => {
  const seats = { auditor: { rules: [{ outcome: 'pay' }] } };
  addPanel(stack, 'audited', { seats });
  const participants = [
    { id: 'manager', role: 'release-manager', agentRef: 'release-manager-agent' },
    { id: 'outside-lab', role: 'quality', agentRef: 'outside-lab', external: true },
  ];
  addQuorum(stack, 2, { launch: { participants, kickoffTemplate: [] } });
  const launch = { initiatorParticipantId: 'seatless', kickoffTemplate: [] };
  addQuorum(stack, 2, { launch });
  const taken = ['claims-officer', 'chair', 'fraud-agent', 'auditor', 'seatless'];
  const ids = [...taken, 'outside-lab', 'partner'];
  const descriptor = externalDescriptor({ participants: ids.map((id) => ({ id })) });
  const post = (route: string, body = {}) => call(stack, 'POST', route, body, as(WRITER));
  const { runId } = (await post('/runs', descriptor)).body;
  const answers = await Promise.all(
    ids.map((id) => post(`/runs/${runId}/participants/${id}/bootstrap`)),
  );
  await post(`/runs/${runId}/cancel`);
  const refusal = { status: 403, body: { message: expect.stringContaining('Pick another id') } };
  expect(answers).toMatchObject([...taken.map(() => refusal), { status: 201 }, { status: 201 }]);
});

test('every route needs a key, except probes, public keys, signing in and review links', async () => {
  const { paths } = await client.request<{ paths: Record<string, object> }>('GET', '/openapi.json');
  const open = new Set<string>();
  for (const [route, methods] of Object.entries(paths)) {
    for (const method of Object.keys(methods)) {
      const url = stack.apiUrl + route.replace(/\{.*?\}/g, decided.id);
      const { status } = await fetch(url, {
        method: method.toUpperCase(),
        headers: as('wrong'),
        redirect: 'manual',
      });
      if (status !== 401) open.add(route);
    }
  }
  const isPublic = (route: string) =>
    /^\/(healthz?|readyz|pair|didcomm|auth\/session|(\.well-known|review)\/.*)$/.test(route);
  expect(Object.keys(paths).length).toBeGreaterThan(40);
  expect([...open].filter((route) => !isPublic(route))).toEqual([]);
  expect(open).toContain('/healthz');
});

test('a read-only key reads by either header, and cannot write', async () => {
  expect(
    (await call(stack, 'GET', '/runs', undefined, { authorization: `Bearer ${READER}` })).status,
  ).toBe(200);
  const { status, body } = await call(stack, 'POST', '/runs', { scenarioRef: FRAUD }, as(READER));
  expect([status, body.message]).toEqual([403, 'The key "auditor" may only read.']);
});

test('a read-only key may use no route that changes something', async () => {
  const { paths } = await client.request<{ paths: Record<string, object> }>('GET', '/openapi.json');
  const allowed = [];
  for (const [route, methods] of Object.entries(paths)) {
    for (const method of Object.keys(methods).filter((each) => each !== 'get')) {
      const url = stack.apiUrl + route.replace(/\{.*?\}/g, decided.id);
      const { status } = await fetch(url, { method: method.toUpperCase(), headers: as(READER) });
      if (status !== 403) allowed.push(route);
    }
  }
  expect([...new Set(allowed)].sort()).toEqual([
    '/auth/session',
    '/batches/check',
    '/codec/decode',
    '/didcomm',
    '/launch/compile',
    '/mcp',
    '/runs/batch/export',
    '/runs/compare',
    '/runs/validate',
    '/runs/{id}/replay',
    '/runs/{id}/what-if',
    '/schedules/preview',
    '/what-if',
  ]);
});

test('the audit log names the owner of the key', async () => {
  const { body } = await call(
    stack,
    'GET',
    `/audit?resourceId=${decided.id}`,
    undefined,
    as(READER),
  );
  expect(body.data).toMatchObject([{ actor: 'ops', action: 'run.create', resource: 'run' }]);
});

test("a browser's cookie authenticates as its key, for same-origin requests only", async () => {
  const { headers } = await call(stack, 'POST', '/auth/session', { key: READER });
  const setCookie = headers.get('set-cookie')!;
  const cookie = setCookie.split(';')[0]!;
  const statusWith = async (extra: object) =>
    (await call(stack, 'GET', '/runs', undefined, { ...extra })).status;

  expect(setCookie).toMatch(/HttpOnly.*SameSite=Strict/);
  expect(decodeURIComponent(setCookie)).not.toContain(READER);
  expect(await statusWith({ cookie })).toBe(200);
  expect(await statusWith({ cookie: cookie.replace('=', '=9') })).toBe(401);
  expect(await statusWith({ cookie, origin: 'http://127.0.0.1:1' })).toBe(403);
});

test('CORS is open to the listed origins alone', async () => {
  const allowed = async (origin: string) => {
    const headers = { origin, 'access-control-request-method': 'POST' };
    const response = await fetch(`${stack.apiUrl}/runs`, { method: 'OPTIONS', headers });
    return response.headers.get('access-control-allow-origin');
  };
  expect(await allowed('https://ops.example.com')).toBe('https://ops.example.com');
  expect(await allowed('https://ops.example.com.evil.example')).toBeNull();
});

test('Temporal holds neither inputs nor error text in clear, and the codec route shows them', async () => {
  const stored = filesUnder(path.join(stack.dataDir, 'temporal'));
  expect(failed.errorMessage).toContain('the ledger is on fire');
  await direct.temporal.workflow
    .getHandle(failed.id)
    .result()
    .catch(() => undefined);
  expect(stored).toContain(decided.id);
  expect(filesUnder(path.join(stack.dataDir, 'temporal'))).not.toMatch(
    new RegExp(`${CUSTOMER}|ledger is on fire`),
  );
  expect(await decodedHistory(decided.id)).toContain(CUSTOMER);
});

test('no token or key is in history, the store, the log or an export', async () => {
  const hookSecret = secret();
  await client.request('POST', '/webhooks', { body: { url: receiver.url, secret: hookSecret } });
  const places = [filesUnder(stack.dataDir, /convene\.db|\.log$/), stack.output()];
  for (const { id } of [decided, failed]) {
    places.push(
      await decodedHistory(id),
      JSON.stringify(await client.request('GET', `/runs/${id}/export`)),
    );
  }
  const { current } = JSON.parse(
    readFileSync(path.join(stack.dataDir, 'keys/tokens.json'), 'utf8'),
  );

  for (const text of places) {
    expect(text).toMatch(new RegExp(`${decided.id}|${failed.id}`));
    expect(text).not.toMatch(/eyJ[\w-]+\.eyJ[\w-]+\./);
    const known = [WRITER, READER, PAYLOAD_KEY, hookSecret, current.split('\n')[1]];
    expect(known.filter((value) => text.includes(value))).toEqual([]);
  }
});

test('streams past the limit are refused until one closes', async () => {
  const open = (signal?: AbortSignal) =>
    fetch(`${stack.apiUrl}/runs/${decided.id}/stream`, { headers: as(READER), signal });
  const disconnect = new AbortController();
  const admitted = () => until(async () => (await open(disconnect.signal)).ok);
  for (let count = 0; count < 3; count += 1) await admitted();
  expect(await (await open()).json()).toMatchObject({ statusCode: 429, errorCode: 'RATE_LIMITED' });

  disconnect.abort();
  await until(async () => {
    const again = await open();
    await again.body?.cancel();
    return again.ok;
  });
});

test('a key over the rate limit is refused, and the others are not', async () => {
  const listRuns = (key: string) => call(stack, 'GET', '/runs?limit=1', undefined, as(key));
  const responses = await Promise.all(Array.from({ length: 201 }, () => listRuns(BUSY)));
  const refused = responses.filter(({ status }) => status === 429);
  expect(refused).toHaveLength(1);
  expect(Number(refused[0]!.headers.get('retry-after'))).toBeGreaterThan(0);
  expect((await listRuns(WRITER)).status).toBe(200);
});

function filesUnder(folder: string, pattern = /./): string {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && pattern.test(entry.name))
    .map((entry) => readFileSync(path.join(entry.parentPath, entry.name), 'latin1'))
    .join('\n');
}

/** Every payload of a run's history, as Temporal's UI would show it through our codec route. */
async function decodedHistory(runId: string): Promise<string> {
  const history = await direct.temporal.workflow.getHandle(runId).fetchHistory();
  const payloads: unknown[] = [];
  JSON.stringify(history, (_, value) => {
    if (value?.metadata?.encoding) payloads.push(value);
    return value;
  });
  const { body } = await call(stack, 'POST', '/codec/decode', { payloads }, as(READER));
  return body.payloads.map(({ data }: any) => Buffer.from(data, 'base64').toString()).join('\n');
}
