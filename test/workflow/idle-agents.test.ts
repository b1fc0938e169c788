// Uses the development server, because these tests depend on how Temporal ends a cancelled
// activity.
import { Context } from '@temporalio/activity';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { JOURNAL_VERSION } from '../../lib/run/header';
import type { Observation } from '../../lib/run/observation';
import { reviewNote } from '../../lib/run/panel/review';
import { hadTimeToRespond } from '../../lib/session/hosted-agents';
import {
  observedSignal,
  panelQueue,
  RUN_WORKFLOW,
  runWorkflowOptions,
  suspendingSignal,
} from '../../lib/temporal/contract';
import { until } from '../support/processes';
import { admitted, sampleHeader, sampleMessages, sessionSeen } from '../support/sample-runs';
import { workflowBundle } from '../support/time-skipping';
import { tools } from '../support/tools';

let env: TestWorkflowEnvironment;
beforeAll(async () => {
  Runtime.install({
    logger: new DefaultLogger('ERROR'),
    telemetryOptions: { logging: { filter: 'off' } },
  });
  env = await TestWorkflowEnvironment.createLocal({
    server: { executable: { type: 'existing-path', path: tools.temporal } },
  });
});
afterAll(() => env.teardown());

/**
 * `toIdle` causes an idle stop, during which the worker fails. After `afterwards`, the panel must
 * be hosted again.
 */
async function expectHostedAgain(
  toIdle: Observation[],
  afterwards: Observation[],
  { journalVersion = JOURNAL_VERSION, isAnnounced = false } = {},
) {
  const header = sampleHeader({}, { journalVersion });
  header.plan.scenario!.seats[2]!.kind = 'human';
  const taskQueue = header.runId;
  const handle = env.client.workflow.getHandle(header.runId);
  let panels = 0;
  let closings = 0;
  const untilEnded = until(() => panels > 1 || closings > 0);
  const activities = {
    async hostAgents() {
      if (++panels > 1) return;
      const context = Context.current();
      await until(() => (context.heartbeat(), context.cancellationSignal.aborted));
      throw new Error('The worker is gone.');
    },
    openSession: async () => undefined,
    keepReceipt: async () => undefined,
    settleSession: async () => void (closings += 1),
    observeSession: () => untilEnded,
    recordEvents: async ({ events }: any) => ({ lastSeq: events.at(-1).seq }),
  };
  const common = {
    connection: env.nativeConnection,
    activities,
    maxHeartbeatThrottleInterval: 100,
  };
  const runs = await Worker.create({ ...common, taskQueue, workflowBundle });
  const hosting = await Worker.create({ ...common, taskQueue: panelQueue(taskQueue) });

  async function driveRun() {
    const options = { ...runWorkflowOptions(header.runId, header, false), taskQueue };
    await env.client.workflow.start(RUN_WORKFLOW, options);
    await until(() => panels > 0);
    if (isAnnounced) await handle.signal(suspendingSignal, { expiresAtUnixMs });
    await handle.signal(observedSignal, [admitted(), ...toIdle]);
    await until(async () =>
      (await handle.fetchHistory()).events!.some((e) => e.activityTaskFailedEventAttributes),
    );
    await handle.signal(observedSignal, afterwards);
    await untilEnded;
    await handle.signal(observedSignal, sampleMessages());
    return handle.result();
  }
  const decision = await runs.runUntil(hosting.runUntil(driveRun));
  expect([decision.action, panels, closings]).toEqual(['approve', 2, 0]);
}

const expiresAtUnixMs = Date.now() + 600_000;

test.concurrent.each([
  ['through Convene', { isAnnounced: true }],
  ['in a run of journal version 1', { journalVersion: 1 }],
])('a panel that fails while suspended %s is hosted again after the resume', (_, options) =>
  expectHostedAgain(
    [sessionSeen({ expiresAtUnixMs, state: 'SESSION_STATE_SUSPENDED' })],
    [sessionSeen({ expiresAtUnixMs: expiresAtUnixMs + 5000 })],
    options,
  ),
);

test.concurrent('a panel that fails while a person is awaited is hosted again at once', () =>
  expectHostedAgain([sessionSeen({ expiresAtUnixMs }), ...sampleMessages().slice(0, 4)], []),
);

test('agents have not had time to respond if they, or the runtime, have only just come up', () => {
  const [longAgo, now] = [Date.now() - 60_000, Date.now() + 60_000];
  const panel = (upSince?: number) => [
    { ending: 'finished' as const, output: '', attempts: 1 },
    { ending: 'stopped' as const, output: '', attempts: 1, upSince },
  ];
  expect(hadTimeToRespond(panel(longAgo), longAgo)).toBe(true);
  for (const tooRecent of [now, undefined]) {
    expect(hadTimeToRespond(panel(tooRecent), longAgo)).toBe(false);
    expect(hadTimeToRespond(panel(longAgo), tooRecent)).toBe(false);
  }
});

test('a panel whose worker fails as its review begins still has the review', async () => {
  const header = sampleHeader();
  header.plan.scenario!.panel = { review: { withinMs: 600_000, notify: [] } } as any;
  const { runId: taskQueue } = header;
  const handle = env.client.workflow.getHandle(header.runId);
  let isHosted = false;
  const untilCancelled = (context: Context) =>
    until(() => (context.heartbeat(), context.cancellationSignal.aborted));
  const activities = {
    async hostAgents() {
      isHosted = true;
      await untilCancelled(Context.current());
      throw new Error('The worker is gone.');
    },
    observeSession: () => untilCancelled(Context.current()),
    openSession: async () => undefined,
    beginReview: async () => undefined,
    keepReceipt: async () => undefined,
    settleSession: async () => undefined,
    concludeReview: () => handle.signal(observedSignal, sampleMessages().slice(1)),
    recordEvents: async ({ events }: any) => ({ lastSeq: events.at(-1).seq }),
  };
  const common = {
    connection: env.nativeConnection,
    activities,
    maxHeartbeatThrottleInterval: 100,
  };
  const runs = await Worker.create({ ...common, taskQueue, workflowBundle });
  const hosting = await Worker.create({ ...common, taskQueue: panelQueue(taskQueue) });

  async function driveRun() {
    const options = { ...runWorkflowOptions(header.runId, header, false), taskQueue };
    await env.client.workflow.start(RUN_WORKFLOW, options);
    await until(() => isHosted);
    const choice = { outcome: 'approve', fields: {}, reason: '' };
    const request = { ...choice, seats: [], expiresAt: new Date(expiresAtUnixMs).toISOString() };
    await handle.signal(observedSignal, [
      admitted(),
      sessionSeen({ expiresAtUnixMs }),
      sampleMessages()[0],
      reviewNote(header.runId, 'review.requested', request),
    ]);
    await until(async () =>
      (await handle.fetchHistory()).events!.some((e) => e.activityTaskFailedEventAttributes),
    );
    const answer = { ...choice, answerId: 'a', by: 'officer' };
    await handle.signal(observedSignal, [reviewNote(header.runId, 'review.answered', answer)]);
    return handle.result();
  }
  expect(await runs.runUntil(hosting.runUntil(driveRun))).toMatchObject({ basis: 'review' });
});
