import { randomUUID } from 'node:crypto';
import { bundleSchema } from '../../lib/audit/export-bundle';
import type { WireEvent } from '../../lib/run/event';
import type { RunRecord } from '../../lib/run/record';
import type { Span } from '../../lib/run/span-schema';
import { allEvents, call, clientOf, eventOf } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { sharedStack } from '../support/stack';

const stack = sharedStack();
const client = clientOf(stack);
const direct = directClients(stack);
afterAll(() => direct.close());

const get = async (path: string) => (await call(stack, 'GET', path)).body;
const post = (path: string, body?: unknown) => call(stack, 'POST', path, body);
const seqs = (events: WireEvent[]) => events.map(({ seq }) => seq);

const scenarioRef = `reading/${randomUUID()}@1`;
const labels = { metadata: { source: 'test', sourceRef: scenarioRef, scenarioRef } };
let run: RunRecord, declined: RunRecord, events: WireEvent[], path: string;

async function decide(vote: string, action: string) {
  const { runId } = await client.startRun(externalDescriptor(labels));
  await direct.open(runId);
  const proposalId = 'p1';
  await direct.send(runId, 'member', 'Evaluation', { proposalId, recommendation: 'REVIEW' });
  await direct.send(runId, 'member', 'Vote', { proposalId, vote });
  await direct.commit(runId, action);
  return client.finished(runId);
}

beforeAll(async () => {
  [run, declined] = await Promise.all([decide('APPROVE', 'approve'), decide('REJECT', 'decline')]);
  events = await allEvents(client, run.id);
  path = `/runs/${run.id}`;
});

describe('events', () => {
  test('of a run come as a bare list, and with a filter as a page', async () => {
    expect(await get(`${path}/events?afterSeq=2&limit=3`)).toEqual(events.slice(2, 5));
    expect(await get(`${path}/events?limit=1000000`)).toEqual(events);

    const updates = events.filter(({ type }) => type === 'proposal.updated');
    const query = `${path}/events?type=proposal.updated,nothing&limit=1`;
    const first = await get(query);
    expect(first).toMatchObject({ data: [updates[0]], total: 2, nextCursor: updates[0]!.seq });
    expect((await get(`${query}&afterSeq=${first.nextCursor}`)).data).toEqual([updates[1]]);
  });

  test('are split by afterTs and beforeTs, with none on both sides', async () => {
    const { ts } = events.at(-1)!;
    const after = await get(`${path}/events?afterTs=${ts}`);
    const before = await get(`${path}/events?beforeTs=${ts}`);
    expect(after.data[0].ts).toBe(ts);
    expect([...before.data, ...after.data]).toEqual(events);
  });

  test('of several runs are paged in both directions, and none is skipped', async () => {
    async function pages(order: string, cursorName: string) {
      const found: WireEvent[] = [];
      for (let cursor = ''; cursor !== undefined;) {
        const query = `scenarioRef=${scenarioRef}&limit=7&order=${order}&${cursorName}=${cursor}`;
        const page = await get(`/events?${query}`);
        expect(page.total).toBe(run.lastEventSeq + declined.lastEventSeq);
        found.push(...page.data);
        cursor = page.nextCursor;
      }
      return found;
    }
    const oldestFirst = await pages('asc', 'afterSeq');
    expect(oldestFirst.filter(({ runId }) => runId === run.id)).toEqual(events);
    expectCompleteEventLog(oldestFirst.filter(({ runId }) => runId === declined.id));
    expect(await pages('desc', 'beforeSeq')).toEqual(oldestFirst.reverse());
  });

  test('of one run take a seq as their cursor, and an unknown run has none', async () => {
    expect((await get(`/events?runId=${run.id}&afterSeq=4`)).data).toEqual(events.slice(4));
    expect(await get(`/events?runId=${randomUUID()}`)).toMatchObject({ data: [], total: 0 });
  });
});

test('metrics count what happened', async () => {
  expect(await get(`${path}/metrics`)).toMatchObject({
    eventCount: events.length,
    messageCount: 5,
    proposalCount: 3,
    decisionCount: 1,
    firstEventAt: events[0]!.ts,
    lastEventAt: events.at(-1)!.ts,
    totalTokens: 0,
    durationMs: run.metadata.durationMs,
    sessionState: 'SESSION_STATE_RESOLVED',
  });
});

test('the trace has a span for each step, and agrees with the state and the artifacts', async () => {
  const { spans, ...trace } = await get(`${path}/traces`);
  expect(spans.map((span: Span) => span.operation).join(' ')).toBe(
    'run queue session.open Proposal Evaluation Vote Commitment',
  );
  expect(spans[0]).toMatchObject({ durationMs: run.metadata.durationMs, status: 'ok' });
  expect(trace).toMatchObject({ spanCount: 7, runStatus: 'completed', scenarioRef });
  expect(trace).toMatchObject((await client.getState(run.id)).trace);
  expect((await get(`${path}/artifacts`))[0]).toMatchObject({ kind: 'trace', inline: { spans } });
});

test('an artifact is announced in a live run, and only stored for one that has ended', async () => {
  const { runId } = await client.startRun(externalDescriptor());
  const attach = (fields: object) => post(`/runs/${runId}/artifacts`, { kind: 'json', ...fields });
  const early = (await attach({ label: 'early', inline: { text: 'a\0b' } })).body;
  expect((await eventOf(client, runId, 'artifact.created')).data.artifactId).toBe(early.id);
  await client.cancelRun(runId);
  const late = (await attach({ label: 'late', uri: 's3://reports/1' })).body;

  expect((await get(`/runs/${runId}/artifacts`)).slice(1)).toEqual([early, late]);
  expect((await client.getState(runId)).trace.linkedArtifacts).toEqual([early.id]);
  expectCompleteEventLog(await get(`/runs/${runId}/events`));
  expect((await attach({ label: 'x', uri: ' JavaScript:go()' })).body.message).toMatch(/body.uri/);
});

test.each(['timed', 'instant'])('%s playback sends its range and closes', async (mode) => {
  const { body } = await post(`${path}/replay`, { mode, speed: 50, fromSeq: 3, toSeq: 9 });
  const frames: string = await get(body.streamUrl);
  const played = [...frames.matchAll(/^data: (.*)$/gm)].map(([, json]) => JSON.parse(json!));
  expect(played).toEqual(events.slice(2, 9));
  expect(await get(body.stateUrl)).toEqual(await client.getState(run.id));
});

test('the state at a seq excludes later events', async () => {
  const { seq } = events.find(({ type }) => type === 'proposal.created')!;
  expect(await get(`${path}/replay/state?seq=${seq}`)).toMatchObject({
    run: { status: 'running' },
    decision: { current: { finalized: false } },
    timeline: { latestSeq: seq },
  });
});

test('a comparison is right minus left', async () => {
  const { body } = await post('/runs/compare', { leftRunId: run.id, rightRunId: declined.id });
  expect(body).toMatchObject({
    left: { runId: run.id, finalAction: 'approve' },
    right: { finalAction: 'decline' },
    statusMatch: true,
    confidenceDelta: -1,
    durationDeltaMs: declined.metadata.durationMs! - run.metadata.durationMs!,
    participantsDiff: { added: [], removed: [], common: ['chair', 'member'] },
  });

  const other = await client.startRun(externalDescriptor());
  await direct.open(other.runId, { participants: ['chair', 'guest'] });
  await eventOf(client, other.runId, 'proposal.created');
  await client.cancelRun(other.runId);
  const compare = (rightRunId: string) => post('/runs/compare', { leftRunId: run.id, rightRunId });
  expect((await compare(other.runId)).body).toMatchObject({
    statusMatch: false,
    participantsDiff: { added: ['guest'], removed: ['member'], common: ['chair'] },
  });
  expect((await compare(randomUUID())).status).toBe(404);
});

describe('an export', () => {
  test('holds the record, the session, the state and the events', async () => {
    const bundle = bundleSchema.parse(await get(`${path}/export?includeRaw=true`));
    expect(bundle).toMatchObject({
      run: { ...run, source: { kind: 'test', ref: scenarioRef } },
      session: { initiatorParticipantId: 'chair', sessionState: 'SESSION_STATE_RESOLVED' },
      projection: await client.getState(run.id),
      canonicalEvents: events,
      truncated: false,
    });
    expect(bundle.rawEvents.map(({ payload }) => payload.messageId)).toEqual(
      (await direct.history(run.id)).map(({ messageId }) => messageId),
    );
  });

  test('says so when its limit left events out', async () => {
    const { canonicalEvents, truncated } = await get(`${path}/export?eventLimit=2`);
    expect([seqs(canonicalEvents), truncated]).toEqual([[1, 2], true]);
  });

  test.each(['export?format=jsonl', 'export/stream'])('by %s keeps each type', async (route) => {
    const text = await (await fetch(`${stack.apiUrl}${path}/${route}`)).text();
    const [header, ...lines] = text
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(header).toMatchObject({ type: 'header', run: { id: run.id } });
    expect(lines).toEqual(
      events.map((e) => ({ ...e, type: 'canonical_event', eventType: e.type })),
    );
  });

  test('is one bundle for the MACP console, which asks for jsonl in a JSON call', async () => {
    expect((await get(`${path}/export?format=jsonl`)).canonicalEvents).toEqual(events);
  });

  test('of several runs is in order, and all or nothing', async () => {
    const { body } = await post('/runs/batch/export', { runIds: [declined.id, run.id] });
    expect(body).toMatchObject([{ run: { id: declined.id } }, { canonicalEvents: events }]);
    expect((await post('/runs/batch/export', { runIds: [run.id, randomUUID()] })).status).toBe(404);
  });
});

test('nothing can be sent into a session through the API', async () => {
  for (const route of ['messages', 'signal', 'context']) {
    const { status, body } = await post(`${path}/${route}`, {});
    expect([status, body.errorCode]).toEqual([410, 'ENDPOINT_REMOVED']);
  }
  expect(await get(`${path}/messages`)).toEqual([]);
});
