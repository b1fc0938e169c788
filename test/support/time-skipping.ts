import path from 'node:path';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import type { Activities } from '../../activities';
import { packageRoot } from '../../lib/config/paths';
import { panelQueue } from '../../lib/temporal/contract';
import { tools } from './tools';

export const workflowBundle = { codePath: path.join(packageRoot, 'dist/workflow-bundle.js') };

/**
 * For one test file: Temporal's time-skipping server, and workers that run the built workflows on
 * the activities that each test puts in `activities`.
 */
export function timeSkipping(names: (keyof Activities)[]) {
  const harness = {
    taskQueue: 'test',
    env: undefined as unknown as TestWorkflowEnvironment,
    activities: {} as Partial<Activities>,
  };
  let workers: Worker[] = [];
  let running: Promise<unknown>;

  beforeAll(async () => {
    Runtime.install({
      logger: new DefaultLogger('ERROR'),
      telemetryOptions: { logging: { filter: 'off' } },
    });
    harness.env = await TestWorkflowEnvironment.createTimeSkipping({
      server: { executable: { type: 'existing-path', path: tools.temporalTestServer } },
    });
    const activities = Object.fromEntries(
      names.map((name) => [
        name,
        async (...args: unknown[]) => (harness.activities[name] as any)?.(...args),
      ]),
    );
    const common = {
      connection: harness.env.nativeConnection,
      activities,
      maxHeartbeatThrottleInterval: 50,
    };
    workers = await Promise.all([
      Worker.create({ ...common, taskQueue: harness.taskQueue, workflowBundle }),
      Worker.create({ ...common, taskQueue: panelQueue(harness.taskQueue) }),
    ]);
    running = Promise.all(workers.map((worker) => worker.run()));
  });
  afterAll(async () => {
    for (const worker of workers) worker.shutdown();
    await running;
    await harness.env.teardown();
  });
  return harness;
}
