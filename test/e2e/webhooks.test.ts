import { createHmac, randomBytes, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { Webhook } from 'standardwebhooks';
import { WEBHOOK_EVENTS } from '../../lib/records/webhook';
import { allEvents, call, clientOf, FRAUD, UNDECIDED } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { until } from '../support/processes';
import { webhookReceiver } from '../support/receiver';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const secret = `secret-${randomUUID()}`;
const registered: string[] = [];
afterEach(() =>
  Promise.all(registered.splice(0).map((id) => call(stack, 'DELETE', `/webhooks/${id}`))),
);
const receiver = webhookReceiver();

async function register(fields = {}): Promise<string> {
  const { status, body } = await call(stack, 'POST', '/webhooks', {
    url: `${receiver.url}/hook`,
    secret,
    ...fields,
  });
  expect(status).toBe(201);
  registered.push(body.id);
  return body.id;
}

async function decide(): Promise<string> {
  const { runId, sessionId } = await client.startRun(externalDescriptor());
  await direct.open(sessionId);
  await direct.commit(sessionId);
  await client.finished(runId);
  return runId;
}

const logOf = async (id: string, query: string) =>
  (await call(stack, 'GET', `/webhooks/${id}/deliveries?${query}`)).body.data as any[];
/** Waits until the run has `count` successful deliveries, and returns them. */
const delivered = (id: string, runId: string, count: number) =>
  until(async () => {
    const log = await logOf(id, `runId=${runId}&status=SUCCEEDED&status=succeeded`);
    return log.length >= count && log;
  });
const postsOf = (runId: string) =>
  receiver.received
    .filter(({ payload }) => payload.runId === runId)
    .sort((a, b) => a.payload.event.localeCompare(b.payload.event));
const signature = (key: string, body: string) =>
  createHmac('sha256', key).update(body).digest('hex');

test("a run's start and decision arrive signed, and the secret shows nowhere", async () => {
  const id = await register();
  const runId = await decide();
  const log = await delivered(id, runId, 2);

  const timestamp = expect.stringMatching(/^\d{4}-.*Z$/);
  const decision = expect.objectContaining({ action: 'approve', outcomePositive: true });
  const run = { runId, mode: 'live', scenarioRef: null, title: null, batchId: null, trial: false };
  expect(postsOf(runId).map(({ payload }) => payload)).toEqual([
    { event: 'run.completed', ...run, status: 'completed', timestamp, data: decision },
    { event: 'run.started', ...run, status: 'running', timestamp },
  ]);
  for (const { headers, body, payload } of postsOf(runId)) {
    expect(headers).toMatchObject({
      'x-macp-event': payload.event,
      'x-macp-signature': signature(secret, body),
      'x-macp-delivery': log.find(({ event }) => event === payload.event).id,
    });
  }

  const listed = (await call(stack, 'GET', '/webhooks')).body.find((hook: any) => hook.id === id);
  expect(listed).toMatchObject({ active: true, events: [], deliveryStats: { failed: 0 } });
  expect(listed.deliveryStats.succeeded).toBeGreaterThanOrEqual(2);
  expect(listed.deliveryStats.lastDeliveredAt).toEqual(timestamp);
  const audit = (await call(stack, 'GET', `/audit?resourceId=${id}`)).body;
  expect(audit.data[0].action).toBe('webhook.create');
  expect(JSON.stringify([listed, log, audit])).not.toContain(secret);

  const { events } = await direct.temporal.workflow
    .getHandle(`delivery:${log[0].id}`)
    .fetchHistory();
  const inputs = events!.flatMap(
    (event) =>
      (event.workflowExecutionStartedEventAttributes ?? event.activityTaskScheduledEventAttributes)
        ?.input?.payloads ?? [],
  );
  const sent = inputs.map(({ data }) => JSON.parse(Buffer.from(data!).toString()));
  expect(new Set(sent)).toEqual(new Set([log[0].id, 1000]));
  const databases = readdirSync(stack.dataDir).filter((name) => name.startsWith('convene.db'));
  const stored = Buffer.concat(
    databases.map((name) => readFileSync(path.join(stack.dataDir, name))),
  );
  expect([stored.includes(id), stored.includes(secret)]).toEqual([true, false]);
});

test("a webhook can name any of a run's events, and gets only those", async () => {
  const id = await register({ events: ['proposal.created', 'decision.finalized'] });
  const runId = await decide();
  await delivered(id, runId, 2);

  const events = await allEvents(client, runId);
  const { data } = events.find(({ type }) => type === 'proposal.created')!;
  expect(postsOf(runId).map(({ payload }) => payload)).toMatchObject([
    { event: 'decision.finalized' },
    { event: 'proposal.created', status: 'running', data },
  ]);
  expect(WEBHOOK_EVENTS).toEqual(expect.arrayContaining(events.map(({ type }) => type)));
});

test('the Standard Webhooks verifier accepts a delivery, with any form of secret', async () => {
  const standard = `whsec_${randomBytes(32).toString('base64')}`;
  const raw = (text: string) => new Webhook(Buffer.from(text), { format: 'raw' });
  const verifiers: [secret: string, verifier: Webhook][] = [
    [standard, new Webhook(standard)],
    [`${standard}\n`, new Webhook(`${standard}\n`)],
    ['pässword ✓', raw('pässword ✓')],
    ['abcd1234', new Webhook(`whsec_${Buffer.from('abcd1234').toString('base64')}`)],
    ['whsec_not base64!', raw('whsec_not base64!')],
  ];
  const ids = await Promise.all(
    verifiers.map(([secret], index) =>
      register({ url: `${receiver.url}/${index}`, secret, events: ['run.cancelled'] }),
    ),
  );
  const descriptor = externalDescriptor({ metadata: { scenarioRef: 'prüfung/größe@1' } });
  const { id: runId } = await client.cancelRun((await client.startRun(descriptor)).runId);

  for (const [index, [secret, verifier]] of verifiers.entries()) {
    const [delivery] = await delivered(ids[index]!, runId, 1);
    const { body, ...post } = postsOf(runId).find(({ path }) => path === `/${index}`)!;
    const headers = post.headers as Record<string, string>;
    expect(verifier.verify(body, headers)).toMatchObject({ scenarioRef: 'prüfung/größe@1' });
    expect(() => verifier.verify(`${body} `, headers)).toThrow('No matching signature');
    expect(headers).toMatchObject({
      'webhook-id': delivery.id,
      'x-macp-signature': signature(secret, body),
    });
  }
});

/** Starts a run and cancels it, and returns its id. */
const cancelled = async (request: Parameters<typeof client.startRun>[0]) =>
  (await client.cancelRun((await client.startRun(request)).runId)).id;
/** Events are dispatched in order, so once the last run is delivered the log is complete. */
async function receivedUpTo(id: string, lastRunId: string, among: string[]): Promise<string[]> {
  await delivered(id, lastRunId, 1);
  const log = await logOf(id, 'limit=200');
  return among.filter((runId) => log.some((delivery) => delivery.runId === runId));
}

test("a backtest's row, its retries and its clones reach only a webhook that asks for trials", async () => {
  const events = ['run.cancelled'];
  const production = await register({ events, url: `${receiver.url}/production` });
  const staging = await register({ events, trials: true });
  const post = async (route: string, body?: unknown) =>
    (await call(stack, 'POST', route, body)).body;
  const backtest = (query = '') =>
    call(stack, 'POST', `/batches?scenarioRef=${UNDECIDED}${query}`, 'behaviour,mode\nwait,live', {
      'content-type': 'text/csv',
    });
  expect(await backtest('&mode=live')).toMatchObject({
    status: 400,
    body: { message: expect.stringContaining('"mode"') },
  });

  const batchId = (await backtest()).body.id;
  const { id: row } = await until(
    async () => (await call(stack, 'GET', `/runs?batchId=${batchId}`)).body.data[0],
  );
  const cancel = async (runId: string) => (await client.cancelRun(runId)).id;
  await cancel(row);
  const retry = await cancel((await post(`/runs/${row}/retry`)).runId);
  const reruns = await Promise.all([
    post(`/runs/${retry}/retry`, { recompile: true }).then(({ runId }) => cancel(runId)),
    post(`/runs/${row}/clone`).then(({ runId }) => cancel(runId)),
    post('/runs/batch/retry', { runIds: [row] }).then(([{ retriedBy }]) => cancel(retriedBy)),
  ]);
  const ordinary = await cancelled({ scenarioRef: UNDECIDED });

  const all = [row, retry, ...reruns, ordinary];
  expect(await receivedUpTo(production, ordinary, all)).toEqual([ordinary]);
  const bodies = await Promise.all(
    all.map(async (runId) => (await delivered(staging, runId, 1))[0].payload),
  );
  const run = { mode: 'sandbox', scenarioRef: UNDECIDED, title: expect.any(String) };
  expect(bodies).toMatchObject([
    { ...run, trial: true, batchId },
    ...[retry, ...reruns].map(() => ({ ...run, trial: true, batchId: null })),
    { ...run, trial: false, batchId: null },
  ]);

  const [{ id: deliveryId }] = await delivered(staging, row, 1);
  await call(stack, 'PATCH', `/webhooks/${staging}`, { trials: false });
  await post(`/webhooks/${staging}/deliveries/${deliveryId}/redeliver`);
  const { attempts } = await until(
    async () => (await logOf(staging, `runId=${row}&status=failed`))[0],
  );
  expect(attempts.at(-1).error).toMatch(/does not ask for trials/);
  expect(postsOf(row)).toHaveLength(1);
});

test('a webhook can be limited by scenario and by mode, and a change keeps the other limits', async () => {
  const events = ['run.cancelled'];
  const [name] = UNDECIDED.split('@');
  const anyVersion = await register({ events, scenarios: [FRAUD, `${name}@latest`] });
  const oneVersion = await register({ events, scenarios: [UNDECIDED] });
  const liveOnly = await register({ events, modes: ['sandbox'], scenarios: [name, name] });
  const changed = await call(stack, 'PATCH', `/webhooks/${liveOnly}`, { modes: ['live'] });
  expect(changed.body).toMatchObject({ events, scenarios: [name], modes: ['live'], trials: false });

  const labelled = (scenarioRef?: string) =>
    cancelled(externalDescriptor({ metadata: { scenarioRef } }));
  const [sandbox, otherVersion, ...others] = await Promise.all([
    cancelled({ scenarioRef: UNDECIDED }),
    labelled(`${UNDECIDED}-beta`),
    labelled(`${name}-too@1.0.0`),
    labelled(),
  ]);
  const live = await cancelled({ scenarioRef: UNDECIDED, mode: 'live' });

  const all = [sandbox, otherVersion, ...others, live];
  expect(await receivedUpTo(anyVersion, live, all)).toEqual([sandbox, otherVersion, live]);
  expect(await receivedUpTo(oneVersion, live, all)).toEqual([sandbox, live]);
  expect(await receivedUpTo(liveOnly, live, all)).toEqual([otherVersion, live]);
});

test('a failed run is delivered with its error', async () => {
  const id = await register({ events: ['run.failed'] });
  const { runId } = await client.startRun(externalDescriptor({ ttlMs: 1 }));
  const [{ payload }] = await delivered(id, runId, 1);
  const { errorMessage: error, errorCode } = await client.getRun(runId);
  expect(payload).toMatchObject({ status: 'failed', data: { error, errorCode } });
});

test('a redelivery has the same id and body, and uses the current URL and secret', async () => {
  const id = await register({ events: ['run.completed'] });
  const runId = await decide();
  const [delivery] = await delivered(id, runId, 1);
  await call(stack, 'PATCH', `/webhooks/${id}`, { url: `${receiver.url}/new`, secret: 'rotated' });

  const again = await call(stack, 'POST', `/webhooks/${id}/deliveries/${delivery.id}/redeliver`);
  expect(again.status).toBe(202);
  expect(await delivered(id, runId, 1)).toMatchObject([{ attemptCount: 2 }]);
  const [first, second] = postsOf(runId);
  expect(second).toMatchObject({
    path: '/new',
    body: first!.body,
    headers: {
      'x-macp-delivery': delivery.id,
      'x-macp-signature': signature('rotated', first!.body),
    },
  });
});

test('what happens while a webhook is off is never delivered', async () => {
  const id = await register({ events: ['run.completed'] });
  const off = await call(stack, 'PATCH', `/webhooks/${id}`, { active: false });
  expect(off.body).toMatchObject({ active: false, events: ['run.completed'] });
  const undelivered = await decide();
  await call(stack, 'PATCH', `/webhooks/${id}`, { active: true });
  await delivered(id, await decide(), 1);
  expect(await logOf(id, `runId=${undelivered}`)).toEqual([]);
});

test('a deleted webhook is gone, and deleting it again is no error', async () => {
  const hook = `/webhooks/${await register()}`;
  const statusOf = async (method: string, rest = '', body?: object) =>
    (await call(stack, method, hook + rest, body)).status;
  expect(await statusOf('POST', `/deliveries/${randomUUID()}/redeliver`)).toBe(404);
  expect([await statusOf('GET'), await statusOf('DELETE')]).toEqual([200, 204]);
  expect([await statusOf('GET'), await statusOf('DELETE')]).toEqual([404, 204]);
  expect(await statusOf('PATCH', '', { active: true })).toBe(404);
  expect(await statusOf('GET', '/deliveries')).toBe(404);
});

test.each([
  [() => ({ events: ['run.complete'] }), /unknown event "run.complete".*"run.completed"/],
  [() => ({ scenarios: ['refund'] }), /"refund" is not a scenario ref; write pack\/scenario/],
  [() => ({ scenarios: ['panels/refund.yaml'] }), /such as panels\/refund, not a file name/],
  [() => ({ scenarios: ['fraud/*'] }), /takes no wildcards/],
  [() => ({ modes: ['production'] }), /modes.*"live"\|"sandbox"/],
  [() => ({ secret: '' }), /secret: must not be empty/],
  [() => ({ url: 'no address' }), /url: must be an http/],
  [() => ({ url: `ftp://127.0.0.1:${receiver.port}` }), /url: must be an http/],
  [() => ({ url: `http://me:pw@127.0.0.1:${receiver.port}` }), /no user name or password/],
  [() => ({ url: `${receiver.url}/a\0b` }), /url: must hold no control characters/],
  // Another name for the receiver, which CONVENE_WEBHOOK_ALLOW does not cover.
  [() => ({ url: `http://0.0.0.0:${receiver.port}` }), /0.0.0.0 is a reserved.*WEBHOOK_ALLOW/],
])('bad settings are refused, when registering and when changing (%#)', async (fields, message) => {
  const refusal = { status: 400, body: { message: expect.stringMatching(message) } };
  const body = { url: receiver.url, secret, ...fields() };
  expect(await call(stack, 'POST', '/webhooks', body)).toMatchObject(refusal);
  expect(await call(stack, 'PATCH', `/webhooks/${await register()}`, body)).toMatchObject(refusal);
});
