import { createHmac, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { WEBHOOK_EVENTS } from '../../lib/records/webhook';
import { allEvents, call, clientOf } from '../support/api';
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
    const log = await logOf(id, `runId=${runId}&status=succeeded`);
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
  expect(postsOf(runId).map(({ payload }) => payload)).toEqual([
    { event: 'run.completed', runId, status: 'completed', timestamp, data: decision },
    { event: 'run.started', runId, status: 'running', timestamp },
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
