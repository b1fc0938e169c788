import { randomUUID } from 'node:crypto';
import pino from 'pino';
import { loadConfig } from '../../lib/config';
import { runHeader } from '../../lib/run/header';
import { Journal } from '../../lib/run/journal';
import { note } from '../../lib/run/observation';
import { appendEvents } from '../../lib/store/runs/append';
import { getRun } from '../../lib/store/runs/find';
import { deleteRuns } from '../../lib/store/runs/housekeeping';
import { openStore, type Store } from '../../lib/store/store';
import { headerQuery, observedSignal } from '../../lib/temporal/contract';
import { allEvents, call, clientOf, eventOf, FRAUD } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { until } from '../support/processes';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
let store: Store;
beforeAll(async () => (store = await openStore(loadConfig(stack.env), pino({ enabled: false }))));
afterAll(() => Promise.all([direct.close(), store.close()]));

const get = async (path: string) => (await call(stack, 'GET', path)).body;
const post = async (path: string, body?: unknown) => (await call(stack, 'POST', path, body)).body;
const workflowOf = (runId: string) => direct.temporal.workflow.getHandle(runId);

async function running(execution = {}) {
  const { runId } = await client.startRun({ ...externalDescriptor(), execution });
  await direct.open(runId);
  await eventOf(client, runId, 'proposal.created');
  return runId;
}

async function decided(execution = {}) {
  const runId = await running(execution);
  await direct.commit(runId);
  await workflowOf(runId).result();
  return runId;
}

describe('validation', () => {
  test("passes our compile's descriptor, and starts nothing", async () => {
    const { runDescriptor, sessionId } = await post('/launch/compile', { scenarioRef: FRAUD });
    expect(await post('/runs/validate', runDescriptor)).toMatchObject({
      valid: true,
      errors: [],
      warnings: [],
      runtime: { reachable: true, capabilities: expect.any(Object) },
    });
    expect((await get(`/runs/${sessionId}`)).statusCode).toBe(404);
  });

  test('names every reason why a run would not work', async () => {
    const wrong = { sessionId: 'short', modeName: 'nope', policyVersion: 'policy.absent' };
    expect(await post('/runs/validate', externalDescriptor(wrong))).toMatchObject({
      valid: false,
      errors: [/"nope".*macp.mode.decision.v1/, /policy.absent/, /sessionId/].map((pattern) =>
        expect.stringMatching(pattern),
      ),
    });
    expect((await post('/runs/validate', { mode: 'live' })).statusCode).toBe(400);
  });
});

test("a cancel callback's secret is not stored, and the session is cancelled", async () => {
  const bearer = randomUUID();
  const metadata = { cancelCallback: { url: `${stack.apiUrl}/unused`, bearer }, kept: 'label-7' };
  const descriptor = externalDescriptor({ metadata });
  expect((await post('/runs/validate', descriptor)).warnings[0]).toMatch(/cancelCallback/);
  const { runId } = await client.startRun(descriptor);
  expect((await post('/runs/validate', descriptor)).errors[0]).toContain(runId);
  await direct.open(runId);
  await client.cancelRun(runId);

  const bundle = await get(`/runs/${runId}/export`);
  expect(bundle.session.sessionState).toBe('SESSION_STATE_CANCELLED');
  const [started] = (await workflowOf(runId).fetchHistory()).events!;
  const input = started!.workflowExecutionStartedEventAttributes!.input!.payloads![0]!.data!;
  for (const kept of [JSON.stringify(bundle), Buffer.from(input).toString()]) {
    expect(kept).toContain('label-7');
    expect(kept).not.toContain(bearer);
  }
});

test('a suspended run takes no message and holds no TTL timer, and resumes with its remaining TTL', async () => {
  const runId = await running();
  const timers = async () => {
    const { events } = await workflowOf(runId).fetchHistory();
    const cancelled = events!.map((event) => event.timerCanceledEventAttributes?.timerId);
    return events!.filter(
      ({ timerStartedEventAttributes: timer, userMetadata }) =>
        timer &&
        !cancelled.includes(timer.timerId) &&
        Buffer.from(userMetadata?.summary?.data ?? []).includes('Session TTL'),
    ).length;
  };
  await until(async () => (await timers()) === 1);
  expect(await post(`/runs/${runId}/resume`)).toMatchObject({ statusCode: 400 });

  expect((await post(`/runs/${runId}/suspend`, { reason: 'lunch' })).status).toBe('suspended');
  await until(async () => (await timers()) === 0);
  await expect(direct.commit(runId)).rejects.toThrow(/SESSION_NOT_OPEN/);
  expect((await post(`/runs/${runId}/suspend`)).message).toMatch(/is suspended. Only a running/);

  expect((await post(`/runs/${runId}/resume`)).status).toBe('running');
  await until(async () => (await timers()) === 1);
  await direct.commit(runId);
  const changes = (await allEvents(client, runId)).filter(
    (e) => e.type === 'session.state.changed',
  );
  const deadlines = changes.map(({ data }) => data.expiresAtUnixMs as number);
  expect(deadlines.at(-1)).toBeGreaterThan(deadlines[0]!);
  expect((await client.getRun(runId)).status).toBe('completed');
});

test('an archived run leaves the list, and stays archived as it goes on', async () => {
  const tag = randomUUID();
  const runId = await running({ tags: [tag] });
  const { archivedAt } = await post(`/runs/${runId}/archive`);
  await direct.commit(runId);
  await client.finished(runId);

  expect(await post(`/runs/${runId}/archive`)).toMatchObject({ archivedAt, status: 'completed' });
  expect((await get(`/runs?tags=${tag}`)).total).toBe(0);
  expect((await get(`/runs?tags=${tag},archived&includeArchived=true`)).total).toBe(1);
});

test('deleting an ended run leaves only its audit trail, and frees its key', async () => {
  const idempotencyKey = randomUUID();
  const runId = await running({ idempotencyKey });
  const remove = () => call(stack, 'DELETE', `/runs/${runId}`);
  expect((await remove()).status).toBe(400);
  await client.cancelRun(runId);

  expect((await remove()).status).toBe(204);
  expect((await remove()).status).toBe(404);
  expect((await get(`/events?runId=${runId}`)).total).toBe(0);
  expect((await get(`/audit?resourceId=${runId}`)).data[0].action).toBe('run.delete');
  await client.cancelRun(await running({ idempotencyKey }));
});

test('a bulk action reports on each run in order, and one failure does not stop the rest', async () => {
  const [live, done, unknown] = await Promise.all([running(), decided(), randomUUID()]);
  const runIds = [unknown, live, done, live];
  const bulk = async (verb: string) =>
    (await post(`/runs/batch/${verb}`, { runIds })).map((result: any, index: number) => {
      expect(result.runId).toBe(runIds[index]);
      return result.errorCode ?? result.status;
    });

  const refused = 'INVALID_STATE_TRANSITION';
  expect(await bulk('cancel')).toEqual(['RUN_NOT_FOUND', 'cancelled', refused, 'cancelled']);
  expect(await bulk('archive')).toEqual(['RUN_NOT_FOUND', 'archived', 'archived', 'archived']);
  expect(await client.getRun(live)).toMatchObject({ status: 'cancelled', tags: ['archived'] });
  expect(await bulk('delete')).toEqual(['RUN_NOT_FOUND', 'deleted', 'deleted', 'deleted']);
  expect((await get(`/runs/${done}`)).statusCode).toBe(404);
});

describe('a rebuild', () => {
  const rebuild = (runId: string) => post(`/runs/${runId}/projection/rebuild`);
  async function copyOf(runId: string) {
    const { seal, ...bundle } = await get(`/runs/${runId}/export`);
    // A run that was missing is sealed again, at another time.
    return { ...bundle, sealedHashes: seal?.hashes, exportedAt: undefined };
  }

  test('restores a run that is missing, out of date or has a gap', async () => {
    const runId = await decided();
    const whole = await copyOf(runId);
    const { length } = whole.canonicalEvents;
    const header = await workflowOf(runId).query(headerQuery);
    expect(await rebuild(runId)).toMatchObject({ latestSeq: length, restoredEvents: 0 });

    await deleteRuns(store, [runId]);
    expect(await rebuild(runId)).toMatchObject({ ...whole.projection, restoredEvents: length });
    expect(await copyOf(runId)).toEqual(whole);

    await deleteRuns(store, [runId]);
    await appendEvents(store, { runId, header, events: whole.canonicalEvents.slice(0, 4) });
    expect((await rebuild(runId)).restoredEvents).toBe(length - 4);
    expect(await copyOf(runId)).toEqual(whole);

    await store.db.deleteFrom('events').where('run_id', '=', runId).where('seq', '=', 3).execute();
    expect((await rebuild(runId)).restoredEvents).toBe(1);
    expect(await copyOf(runId)).toEqual(whole);
  });

  test('follows a retry that continued as new, and keeps what it may reuse', async () => {
    const first = await client.cancelRun(await running());
    const { runId } = await post(`/runs/${first.id}/retry`);
    await direct.open(runId);
    await eventOf(client, runId, 'proposal.created');
    const { runId: firstExecution } = await workflowOf(runId).describe();
    // Repeats of one note add a single event, but each fills the history.
    const subject = { kind: 'run', id: runId };
    const filler = note('filler', { type: 'filler', subject, data: { text: 'x'.repeat(100_000) } });
    for (let count = 0; count < 8; count += 1) {
      await workflowOf(runId).signal(observedSignal, Array(15).fill(filler));
    }
    await until(async () => (await workflowOf(runId).describe()).runId !== firstExecution);
    await direct.commit(runId);
    await workflowOf(runId).result();
    const whole = await copyOf(runId);

    await deleteRuns(store, [runId]);
    await rebuild(runId);
    expect(await copyOf(runId)).toEqual(whole);
    expect((await getRun(store, runId)).header.reuse).toEqual([
      { runId: first.id, exceptSeats: [], isSamePlan: true },
    ]);
  });

  test('ends a run whose workflow was terminated while the store had lost it', async () => {
    const runId = await running();
    await store.db.deleteFrom('runs').where('id', '=', runId).execute();
    await workflowOf(runId).terminate();
    expect((await rebuild(runId)).run.errorCode).toBe('WORKFLOW_TERMINATED');
    expectCompleteEventLog(await allEvents(client, runId));
  });

  test('says when the history is gone, and keeps what the store has', async () => {
    const [runId, createdAt] = [randomUUID(), new Date().toISOString()];
    expect((await rebuild(runId)).errorCode).toBe('RUN_NOT_FOUND');
    const header = runHeader({ runId, createdAt, plan: { descriptor: externalDescriptor() } });
    const journal = new Journal(header);
    journal.observe({ kind: 'ended', at: createdAt });
    await appendEvents(store, { runId, header, events: journal.events });

    expect(await rebuild(runId)).toMatchObject({
      statusCode: 410,
      errorCode: 'HISTORY_UNAVAILABLE',
    });
    expect((await client.getRun(runId)).lastEventSeq).toBe(2);
    expect((await call(stack, 'DELETE', `/runs/${runId}`)).status).toBe(204);
  });
});
