import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import type { RunEvent } from '../../lib/run/event';
import type { Observation } from '../../lib/run/observation';
import {
  observedSignal,
  RUN_WORKFLOW,
  runWorkflowOptions,
  stateQuery,
  wakeSignal,
  watchingSignal,
} from '../../lib/temporal/contract';
import { until } from '../support/processes';
import { admitted, sampleHeader, sampleMessages, sessionSeen } from '../support/sample-runs';
import { timeSkipping } from '../support/time-skipping';

const HOUR = 60 * 60 * 1000;
const TTL = 20 * HOUR;
const harness = timeSkipping([
  'hostAgents',
  'openSession',
  'observeSession',
  'settleSession',
  'recordEvents',
  'reachStore',
]);

const ended = (state: 'EXPIRED' | 'CANCELLED'): Observation => ({
  kind: 'ended',
  at: new Date().toISOString(),
  state: `SESSION_STATE_${state}`,
});

/** Starts a run whose activities do nothing. The test sends the observations in their place. */
async function start(activities: typeof harness.activities = {}) {
  const header = sampleHeader({ ttlMs: TTL });
  const handle = harness.env.client.workflow.getHandle(header.runId);
  const report = (...observations: Observation[]) => handle.signal(observedSignal, observations);
  const run = {
    handle,
    report,
    events: [] as RunEvent[],
    settledAt: [] as number[],
    onSettle: [ended('EXPIRED')],
  };
  harness.activities = {
    // Time is skipped only while no activity runs, so this one spends the test awaiting a retry.
    observeSession: () => Promise.reject(ApplicationFailure.create({ nextRetryDelay: '365 days' })),
    async settleSession() {
      run.settledAt.push(await harness.env.currentTimeMs());
      await report(...run.onSettle);
    },
    async recordEvents({ events }) {
      run.events.push(...events.filter(({ seq }) => seq > run.events.length));
      return { lastSeq: run.events.length };
    },
    ...activities,
  };
  const options = {
    ...runWorkflowOptions(header.runId, header, false),
    taskQueue: harness.taskQueue,
  };
  await harness.env.client.workflow.start(RUN_WORKFLOW, options);
  return run;
}

async function open(run: Awaited<ReturnType<typeof start>>): Promise<number> {
  const expiresAtUnixMs = (await harness.env.currentTimeMs()) + TTL;
  await run.report(admitted(), sessionSeen({ expiresAtUnixMs }), ...sampleMessages().slice(0, 2));
  return expiresAtUnixMs;
}

test('a session with no Commitment fails when its TTL is up, and no sooner', async () => {
  const run = await start();
  const deadline = await open(run);

  await expect(run.handle.result()).rejects.toMatchObject({ cause: { type: 'SESSION_EXPIRED' } });
  expect(run.settledAt[0]).toBeGreaterThanOrEqual(deadline);
  expect(run.events.at(-1)!.data.error).toMatch(/Nothing came from ada, bob/);
});

test('a Commitment that beat the TTL wins, though it is observed only afterwards', async () => {
  const run = await start();
  run.onSettle = sampleMessages('decline').slice(2);
  await open(run);

  expect(await run.handle.result()).toMatchObject({ action: 'decline', outcomePositive: false });
  expect(run.events.at(-1)!.type).toBe('run.completed');
});

test('a queued run does not expire, however long it waits', async () => {
  const run = await start();
  await harness.env.sleep(3 * TTL);
  expect((await run.handle.query(stateQuery)).status).toBe('queued');

  await open(run);
  await run.report(...sampleMessages().slice(2));
  expect((await run.handle.result()).action).toBe('approve');
  expect(run.settledAt).toEqual([]);
});

test('the TTL is paused while the run is suspended', async () => {
  const run = await start();
  const deadline = await open(run);
  await run.report(sessionSeen({ state: 'SESSION_STATE_SUSPENDED', expiresAtUnixMs: deadline }));
  run.onSettle = [];
  await harness.env.sleep(2 * TTL);
  expect((await run.handle.query(stateQuery)).status).toBe('suspended');

  run.onSettle = [ended('EXPIRED')];
  const moved = deadline + 2 * TTL;
  await run.report(sessionSeen({ expiresAtUnixMs: moved }));
  await expect(run.handle.result()).rejects.toMatchObject({ cause: { type: 'SESSION_EXPIRED' } });
  expect(run.settledAt.at(-1)).toBeGreaterThanOrEqual(moved);
});

test('a run that the runtime finds suspended for too long fails, though nobody else asks', async () => {
  const run = await start();
  const deadline = await open(run);
  await run.report(sessionSeen({ state: 'SESSION_STATE_SUSPENDED', expiresAtUnixMs: deadline }));
  await expect(run.handle.result()).rejects.toMatchObject({ cause: { type: 'SESSION_EXPIRED' } });
});

test('a decided run ends even if a step of it never does', async () => {
  const never = () => Promise.reject(ApplicationFailure.create({ nextRetryDelay: '365 days' }));
  const run = await start({ hostAgents: never });
  const deadline = await open(run);
  await run.report(...sampleMessages().slice(2));
  expect((await run.handle.result()).action).toBe('approve');
  expect((await run.handle.describe()).closeTime!.getTime()).toBeLessThan(deadline);
});

test('an outage of the store adds nothing to the history while it lasts', async () => {
  let pings = 0;
  const run = await start({
    async reachStore() {
      if (++pings < 50) throw ApplicationFailure.create({ nextRetryDelay: '1 minute' });
    },
  });
  const { recordEvents } = harness.activities;
  harness.activities.recordEvents = (append) =>
    pings < 50 ? Promise.reject(new Error('The store is down.')) : recordEvents!(append);
  await open(run);
  await run.report(...sampleMessages().slice(2));

  await run.handle.result();
  expect([pings, run.events.at(-1)!.type]).toEqual([50, 'run.completed']);
  expect((await run.handle.fetchHistory()).events!.length).toBeLessThan(70);
});

test('a transient refusal is retried, and a permanent one ends the run at once', async () => {
  let refusals = 0;
  const run = await start({
    async openSession() {
      if (Context.current().info.attempt < 3)
        throw ApplicationFailure.retryable('slow down', 'RATE_LIMITED');
      refusals += 1;
      throw ApplicationFailure.nonRetryable('too big', 'PAYLOAD_TOO_LARGE');
    },
  });
  run.onSettle = [sessionSeen(), ended('CANCELLED')];
  // Unlike a real server, this one cannot cancel an activity that completes at that very moment.
  await until(async () =>
    (await run.handle.fetchHistory()).events?.some((e) => e.activityTaskCompletedEventAttributes),
  );
  await run.report(admitted());

  await expect(run.handle.result()).rejects.toMatchObject({ cause: { type: 'PAYLOAD_TOO_LARGE' } });
  expect(refusals).toBe(1);
  expect(run.events.at(-1)).toMatchObject({ type: 'run.failed', data: { error: 'too big' } });
});

test('a store that has lost its last writes is sent them again', async () => {
  const run = await start();
  const stored = run.events;
  harness.activities.recordEvents = async ({ events }) => {
    for (const event of events) if (event.seq === stored.length + 1) stored.push(event);
    return { lastSeq: stored.length };
  };
  await open(run);
  await until(() => stored.some(({ type }) => type === 'proposal.created'));
  stored.splice(3);

  await run.report(...sampleMessages().slice(2));
  await run.handle.result();
  expect(stored.at(-1)).toMatchObject({ type: 'run.completed', seq: stored.length });
});

test('the idle observer is replaced if it never starts, or if its worker is dead', async () => {
  let gaps = 0;
  let idleObservers = 0;
  const run = await start({
    async observeSession({ isPatient: isIdle, afterGap }) {
      if (afterGap) gaps += 1;
      if (!isIdle) return;
      if (++idleObservers > 1) await run.handle.signal(watchingSignal);
      throw ApplicationFailure.create({ nextRetryDelay: '365 days' });
    },
  });
  await open(run);
  await until(() => idleObservers === 1);
  await harness.env.sleep(HOUR);
  expect(gaps).toBe(1);

  await run.handle.signal(wakeSignal);
  await until(() => idleObservers === 3);
  expect(gaps).toBe(2);
});
