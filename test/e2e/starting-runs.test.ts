import { randomUUID } from 'node:crypto';
import { runHeader } from '../../lib/run/header';
import { allEvents, call, clientOf, eventOf, FRAUD, UNDECIDED } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const post = (body: unknown, headers = {}) => call(stack, 'POST', '/runs', body, headers);
const tagged = async (tag: string) => (await call(stack, 'GET', `/runs?tags=${tag}`)).body.total;

test('a list by more tags than one query can test is refused', async () => {
  const { status, body } = await call(stack, 'GET', `/runs?tags=${'a,'.repeat(2000)}`);
  expect([status, body.message]).toEqual([400, expect.stringMatching(/tags.*100/)]);
});

test('a run can be read as soon as its POST returns', async () => {
  const { status, body } = await post({ scenarioRef: FRAUD, runLabel: 'at once' });
  expect(status).toBe(201);
  expect(body).toMatchObject({ sessionId: body.runId, status: 'queued' });

  const [run, state] = await Promise.all([client.getRun(body.runId), client.getState(body.runId)]);
  expect(run.metadata).toMatchObject({ scenarioRef: FRAUD, runLabel: 'at once' });
  expect(state.timeline.recent[0]!.type).toBe('run.created');
});

test.each([
  [{ scenarioRef: undefined }, 400, /scenarioRef: is required/],
  [{ template: 'x' }, 400, /unknown field "template".*templateId/],
  [{ mode: 'dry' }, 400, /mode.*"live"\|"sandbox"/],
  [{ inputs: { deviceTrustScore: 7 } }, 400, /deviceTrustScore.*1/],
  [{ scenarioRef: 'fraud' }, 400, /pack\/scenario@version/],
  [{ templateId: 'strict' }, 404, /strict-risk/],
])(
  '%j is refused with what is allowed, and starts nothing',
  async (fields, statusCode, message) => {
    const tag = randomUUID();
    const { status, body } = await post({ scenarioRef: FRAUD, tags: [tag], ...fields });
    expect(status).toBe(statusCode);
    expect(body).toMatchObject({
      statusCode,
      errorCode: expect.any(String),
      message: expect.stringMatching(message),
    });
    expect(await tagged(tag)).toBe(0);
  },
);

test.each(['/runs', '/launch/compile', '/schedules'])(
  '%s refuses a body that cannot be read as it is written',
  async (route) => {
    const refusalOf = async (inputs: string) => {
      const body = Buffer.from(`{"scenarioRef": "${FRAUD}", "inputs": ${inputs}}`, 'latin1');
      const response = await fetch(stack.apiUrl + route, { method: 'POST', body });
      return `${response.status} ${((await response.json()) as { message: string }).message}`;
    };
    expect(await refusalOf('{"a": 9007199254740993}')).toMatch(/^400 .*inputs.a: .*exactly/);
    expect(await refusalOf('{"a": [1e999]}')).toMatch(/^400 .*inputs.a.0: 1e999 cannot/);
    expect(await refusalOf('{"a": 1, "a": 2}')).toMatch(/^400 .*duplicate key "a"/);
    expect(await refusalOf('{"a": "Zoë"}')).toMatch(/^400 .*not valid UTF-8/);
  },
);

test('a body and an upload are decoded by the charset that they declare', async () => {
  const send = async (route: string, text: string) => {
    const response = await fetch(stack.apiUrl + route, {
      method: 'POST',
      body: Buffer.from(text, 'latin1'),
      headers: { 'content-type': 'text/plain; charset=ISO-8859-2' },
    });
    return response.text();
  };
  const body = JSON.stringify({ scenarioRef: FRAUD, inputs: { customerId: '\xa3ukasz' } });
  expect(await send('/launch/compile', body)).toContain('Łukasz');
  expect(await send(`/batches/check?scenarioRef=${FRAUD}`, 'customerId\n\xa3ukasz')).toContain(
    'Łukasz',
  );
});

test('malformed JSON, a bad id and an unknown route all get the one error shape', async () => {
  const responses = await Promise.all([
    post('{"scenarioRef": '),
    call(stack, 'GET', '/runs/42'),
    call(stack, 'GET', `/runs/${randomUUID()}`),
    call(stack, 'GET', '/nowhere'),
  ]);
  expect(responses.map(({ body }) => [body.statusCode, body.errorCode])).toEqual([
    [400, 'VALIDATION_ERROR'],
    [400, 'VALIDATION_ERROR'],
    [404, 'RUN_NOT_FOUND'],
    [404, 'NOT_FOUND'],
  ]);
});

test('twenty POSTs with one idempotency key make one run, and another body is a 409', async () => {
  const key = { 'idempotency-key': randomUUID() };
  const request = { scenarioRef: FRAUD, tags: [randomUUID()] };
  const responses = await Promise.all(Array.from({ length: 20 }, () => post(request, key)));

  expect(new Set(responses.map(({ status, body }) => `${status} ${body.runId}`)).size).toBe(1);
  expect(await tagged(request.tags[0]!)).toBe(1);
  expect((await client.finished(responses[0]!.body.runId)).idempotencyKey).toBe(
    key['idempotency-key'],
  );
  expect((await post({ ...request, runLabel: 'other' }, key)).status).toBe(409);
});

test('a POST whose first try died after starting the workflow gets that run when it is repeated', async () => {
  const {
    session: { sessionId: runId, ...session },
    ...descriptor
  } = externalDescriptor();
  const execution = { idempotencyKey: runId };
  const plan = { descriptor: { ...descriptor, session, execution } };
  const header = runHeader({ runId, plan, createdAt: '2026-01-01T00:00:00.000Z' });
  // No worker polls this queue, so nothing but the repeat can store the run.
  const options = { workflowId: runId, taskQueue: 'nobody', args: [{ ...header, isStored: true }] };
  const handle = await direct.temporal.workflow.start('scenarioRun', options);

  const repeat = await post({
    ...descriptor,
    session: { ...session, sessionId: runId },
    execution,
  });
  expect(repeat).toMatchObject({ status: 201, body: { runId } });
  expect((await client.getRun(runId)).createdAt).toBe(header.createdAt);
  await handle.terminate();
});

test('Prefer: wait returns the decision, or with the run so far when time is up', async () => {
  const decided = await post({ scenarioRef: FRAUD }, { prefer: 'wait=100' });
  expect(decided.body.status).toBe('completed');
  expect(decided.body.decision.action).toBe(decided.body.metadata.finalAction);

  const undecided = await post({ scenarioRef: UNDECIDED }, { prefer: 'respond-async, wait=0' });
  expect(undecided.headers.get('preference-applied')).toBe('wait=0');
  expect(undecided.body.decision).toBeUndefined();
  expect((await client.cancelRun(undecided.body.runId)).status).toBe('cancelled');
});

test('/examples/run starts a run under its sessionId, unless it is told not to submit', async () => {
  const request = { scenarioRef: FRAUD, inputs: {} };
  const { body } = await call(stack, 'POST', '/examples/run', request);
  expect(body.hostedAgents.map((agent: any) => agent.status)).toEqual(
    Array(4).fill('bootstrapped'),
  );
  expect((await client.finished(body.sessionId)).status).toBe('completed');

  const dry = await call(stack, 'POST', '/examples/run', {
    ...request,
    submitToControlPlane: false,
  });
  expect(dry.body.controlPlane.submitted).toBe(false);
  expect((await call(stack, 'GET', `/runs/${dry.body.compiled.sessionId}`)).status).toBe(404);
});

describe('a descriptor', () => {
  test('that our compile made runs its scenario with its inputs, once', async () => {
    const inputs = { customerId: 'C-77' };
    const compiled = await call(stack, 'POST', '/launch/compile', { scenarioRef: FRAUD, inputs });
    const { runId } = await client.startRun(compiled.body.runDescriptor);

    expect(runId).toBe(compiled.body.sessionId);
    expect((await eventOf(client, runId, 'proposal.created')).subject.id).toBe('C-77-review');
    expect((await client.finished(runId)).status).toBe('completed');
    expect((await post(compiled.body.runDescriptor)).body.errorCode).toBe('SESSION_ALREADY_EXISTS');
  });

  test.each([randomUUID(), `no-uuid_${randomUUID()}`])(
    'from elsewhere records the session %s',
    async (sessionId) => {
      const { runId } = await client.startRun(externalDescriptor({ sessionId }));
      await direct.open(sessionId);
      await direct.commit(sessionId, 'ship');

      expect((await client.finished(runId)).metadata.finalAction).toBe('ship');
      expectCompleteEventLog(await allEvents(client, runId));
    },
  );

  test('whose session nobody opens fails when its TTL has passed', async () => {
    const { runId } = await client.startRun(externalDescriptor({ ttlMs: 200 }));
    expect(await client.finished(runId)).toMatchObject({
      status: 'failed',
      errorCode: 'SESSION_NOT_OPENED',
    });
  });
});
