// On the development server, since this turns on how Temporal ends an activity that is being cancelled.
import { Context } from '@temporalio/activity';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import {
  observedSignal,
  panelQueue,
  RUN_WORKFLOW,
  runWorkflowOptions,
} from '../../lib/temporal/contract';
import { until } from '../support/processes';
import { admitted, debate, sampleHeader, sessionSeen } from '../support/sample-runs';
import { workflowBundle } from '../support/time-skipping';
import { tools } from '../support/tools';

test('a panel that fails while it is being put to rest is hosted again after the resume', async () => {
  Runtime.install({
    logger: new DefaultLogger('ERROR'),
    telemetryOptions: { logging: { filter: 'off' } },
  });
  const env = await TestWorkflowEnvironment.createLocal({
    server: { executable: { type: 'existing-path', path: tools.temporal } },
  });
  const header = sampleHeader();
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
  const runs = await Worker.create({ ...common, taskQueue: 'test', workflowBundle });
  const hosting = await Worker.create({ ...common, taskQueue: panelQueue('test') });

  async function story() {
    await env.client.workflow.start(RUN_WORKFLOW, {
      ...runWorkflowOptions(header.runId, header, false),
      taskQueue: 'test',
    });
    const expiresAtUnixMs = Date.now() + 600_000;
    await handle.signal(observedSignal, [
      admitted(),
      sessionSeen({ expiresAtUnixMs, state: 'SESSION_STATE_SUSPENDED' }),
    ]);
    await until(async () =>
      (await handle.fetchHistory()).events!.some((e) => e.activityTaskFailedEventAttributes),
    );
    await handle.signal(observedSignal, [sessionSeen({ expiresAtUnixMs: expiresAtUnixMs + 5000 })]);
    await untilEnded;
    await handle.signal(observedSignal, debate());
    return handle.result();
  }
  const decision = await runs.runUntil(hosting.runUntil(story)).finally(() => env.teardown());
  expect([decision.action, panels, closings]).toEqual(['approve', 2, 0]);
});
