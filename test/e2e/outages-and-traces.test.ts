import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { ConveneClient } from '../../lib/client';
import { call, eventOf, UNDECIDED } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { until } from '../support/processes';
import { startTestStack, type TestStack } from '../support/stack';

const KEY = 'a-key-for-the-outage-tests';
const spans: any[] = [];

/** Stands in for Jaeger: it collects spans over OTLP, and finds them by trace. */
const jaeger = createServer(async (req, res) => {
  if (req.url === '/v1/traces') {
    const { resourceSpans }: any = await json(req);
    spans.push(...resourceSpans[0].scopeSpans[0].spans);
    return void res.end('{}');
  }
  const data = spans.filter(({ traceId }) => req.url === `/api/traces/${traceId}?raw=true`);
  res.writeHead(data.length > 0 ? 200 : 404).end(JSON.stringify({ data, asked: req.headers }));
});

let stack: TestStack;
let client: ConveneClient;
let direct: ReturnType<typeof directClients>;
beforeAll(async () => {
  await once(jaeger.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(jaeger.address() as AddressInfo).port}`;
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: url, JAEGER_BASE_URL: url };
  stack = await startTestStack({ env: { ...env, LOG_LEVEL: 'info', AUTH_API_KEYS: KEY } });
  client = new ConveneClient({ url: stack.apiUrl, apiKey: KEY });
  direct = directClients(stack);
});
afterAll(async () => {
  await direct.close();
  await stack.stop();
  jaeger.close();
});

const callApi = (method: string, path: string, body?: unknown, headers = {}) =>
  call(stack, method, path, body, { 'x-api-key': KEY, ...headers });
const get = async (path: string) => (await callApi('GET', path)).body;
const spanOf = (traceId: string, name: string) =>
  until(() => spans.find((span) => span.traceId === traceId && span.name === name));
const logOf = (runId: string) =>
  stack
    .output()
    .split('\n')
    .filter((line) => line.includes(runId) && line.includes('"msg":"run '))
    .map((line) => JSON.parse(line));

async function whileFrozen<Result>(service: 'runtime' | 'temporal', work: () => Promise<Result>) {
  const pid = stack.stackFile().pids[service]!;
  process.kill(pid, 'SIGSTOP');
  return work().finally(() => process.kill(pid, 'SIGCONT'));
}

test('probes need no key, and metrics do', async () => {
  const paths = ['/readyz', '/metrics', '/info'];
  const responses = await Promise.all(paths.map((path) => call(stack, 'GET', path)));
  expect(responses.map(({ status }) => status)).toEqual([200, 401, 401]);
});

test("one trace leads from the caller to the runtime's calls", async () => {
  const [traceId, caller] = [randomUUID().replaceAll('-', ''), '00f067aa0ba902b7'];
  const traceparent = `00-${traceId}-${caller}-01`;
  const { body } = await callApi('POST', '/runs', { scenarioRef: UNDECIDED }, { traceparent });
  const { runId } = body;
  expect(body.traceId).toBe(traceId);
  await eventOf(client, runId, 'proposal.created');
  await direct.commit(runId);
  await client.finished(runId);

  await spanOf(traceId, 'hostAgents');
  const [request, run, opening] = await Promise.all(
    ['POST /runs', `run ${UNDECIDED}`, 'openSession'].map((name) => spanOf(traceId, name)),
  );
  const childrenOf = ({ spanId }: any) =>
    spans.filter(({ parentSpanId }) => parentSpanId === spanId).map(({ name }) => name);
  expect(request.parentSpanId).toBe(caller);
  expect(childrenOf(request)).toEqual([run.name]);
  expect(childrenOf(run)).toEqual(expect.arrayContaining(['hostAgents', 'openSession']));
  expect(childrenOf(opening)).toEqual(['runtime send', 'runtime send']);
  await until(() => logOf(runId).length > 1);
  expect(logOf(runId)).toMatchObject([
    { level: 'info', msg: 'run started', runId, traceId },
    { level: 'info', msg: 'run completed', runId, action: 'approve' },
  ]);

  const forwarded = await get(`/api/jaeger/traces/${traceId}?raw=true`);
  expect(forwarded.data).toContainEqual(run);
  expect(forwarded.asked).not.toHaveProperty('x-api-key');
  expect((await get('/api/jaeger/traces/unknown')).statusCode).toBe(404);
  expect((await get('/api/jaeger/..%2Fv1')).statusCode).toBe(400);
});

test('agents get a traceparent, and a failure is logged and traced with its cause', async () => {
  const { runId } = await client.startRun({
    scenarioRef: UNDECIDED,
    inputs: { behaviour: 'leave' },
  });
  const { traceId, errorCode } = await client.finished(runId);
  const logged = await until(() => logOf(runId).find(({ msg }) => msg === 'run failed'));
  expect(logged).toMatchObject({ runId, error: { code: errorCode } });
  expect((await spanOf(traceId, `run ${UNDECIDED}`)).status).toEqual({
    code: 2,
    message: errorCode,
  });
  const { spanId } = await spanOf(traceId, 'hostAgents');
  expect(JSON.stringify(await get(`/runs/${runId}/artifacts`))).toContain(
    `traceparent 00-${traceId}-${spanId}-01`,
  );
});

test('an unresponsive runtime opens the breaker, which closes by itself, and the run goes on', async () => {
  const { runId } = await client.startRun(externalDescriptor());
  await direct.open(runId);
  await whileFrozen('runtime', async () => {
    const [{ body }] = await Promise.all(
      Array.from({ length: 6 }, () => callApi('GET', '/readyz')),
    );
    expect(body).toMatchObject({
      ok: false,
      runtime: { ok: false },
      temporal: 'ok',
      database: 'ok',
    });
    await until(async () => (await get('/admin/circuit-breaker/history')).state !== 'CLOSED');
    expect(await get('/runtime/modes')).toMatchObject({
      statusCode: 503,
      message: expect.stringMatching(/runtime at 127.*circuit breaker/),
    });
  });

  await until(async () => (await get('/admin/circuit-breaker/history')).state === 'CLOSED');
  await direct.commit(runId);
  expect((await client.finished(runId)).status).toBe('completed');
  const { history } = await get('/admin/circuit-breaker/history?window=1h');
  expect(history.map(({ state }: any) => state)).toEqual(['CLOSED', 'OPEN', 'HALF_OPEN', 'CLOSED']);
  expect((await get('/admin/circuit-breaker/history?since=2999-01-01')).history).toEqual([]);
  expect(await callApi('POST', '/admin/circuit-breaker/reset')).toMatchObject({
    status: 200,
    body: { status: 'ok', state: 'CLOSED' },
  });
  expect((await get('/audit?resource=circuit-breaker')).total).toBe(1);
});

test('a restarted runtime gets the policies registered again, without any run starting', async () => {
  const policy = { policyId: 'policy.kept', mode: 'macp.mode.decision.v1', rules: {} };
  await callApi('POST', '/runtime/policies', policy);
  const { runtime: pid } = stack.stackFile().pids;
  process.kill(pid!, 'SIGKILL');
  await until(() => stack.stackFile().pids.runtime !== pid);
  for (const policyVersion of ['policy.kept', 'policy.fraud.unanimous']) {
    const opens = () =>
      direct.open(randomUUID(), { policyVersion }).then(
        () => true,
        () => false,
      );
    expect(await until(opens)).toBe(true);
  }
});

test('readiness and metrics name Temporal when it is unresponsive', async () => {
  const ready = await until(async () => {
    const readiness = await get('/readyz');
    return readiness.ok && readiness;
  });
  expect(ready).toMatchObject({
    workers: 'ok',
    workerCount: 1,
    streamConsumer: 'ok',
    problems: [],
  });
  const [lenient, strict, metrics] = await whileFrozen('temporal', () =>
    Promise.all([callApi('GET', '/readyz'), get('/readyz?strict=true'), get('/metrics')]),
  );
  expect(lenient).toMatchObject({ status: 200, body: { ok: false, temporal: 'unhealthy' } });
  expect(strict).toMatchObject({
    statusCode: 503,
    message: expect.stringContaining('Temporal at'),
  });
  expect(metrics).toContain('macp_dependency_up{dependency="temporal"} 0');
});

test('Jaeger that is down is a 502 that names it', async () => {
  jaeger.close().closeAllConnections();
  expect(await get('/api/jaeger/services')).toMatchObject({
    statusCode: 502,
    message: expect.stringContaining('Jaeger at 127.0.0.1'),
  });
});
