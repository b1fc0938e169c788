import { readFileSync } from 'node:fs';
import { Worker } from '@temporalio/worker';
import type { BacktestSlot } from '../../lib/records/backtest';
import { BACKTEST_WORKFLOW, type BacktestInput } from '../../lib/temporal/contract';
import { until } from '../support/processes';
import { editBundle } from '../support/replay';
import { timeSkipping, workflowBundle } from '../support/time-skipping';

const harness = timeSkipping(['hostAgents']);

test('a backtest that began without lanes ends its runs, and leaves the rest to lanes', async () => {
  const taskQueue = 'upgrade';
  // These ids make each run fail at once.
  const runs = Array.from({ length: 12 }, (_, row) => ({ row, template: 0, runId: `row-${row}` }));
  const recorded = new Set<number>();
  const claimed = new Set<number>();
  const pending = () => runs.filter(({ row }) => !recorded.has(row));
  const activities = {
    nextBatchRuns: jest.fn().mockResolvedValueOnce(runs.slice(0, 10)).mockResolvedValue([runs[10]]),
    claimBatchRun: jest.fn(() => {
      const [next] = pending();
      if (next) claimed.add(next.row);
      return Promise.resolve(next);
    }),
    recordBatchOutcome: ({ row }: BacktestSlot) => Promise.resolve(void recorded.add(row)),
    endBatch: jest.fn().mockResolvedValue(undefined),
  };
  const { nativeConnection: connection, client } = harness.env;
  const workerOf = (code: string) =>
    Worker.create({
      connection,
      taskQueue,
      activities,
      workflowBundle: { code },
      maxCachedWorkflows: 0,
    });
  const code = readFileSync(workflowBundle.codePath, 'utf8');
  const released = await workerOf(editBundle(code, /\('backtest-lanes'\)/, ' && false'));
  const input: BacktestInput = {
    batchId: 'id',
    attempt: 1,
    scenarioRef: 'a/b@1',
    templates: ['default'],
    concurrency: 1,
    isSearchable: false,
  };
  const options = { workflowId: 'batch-id-1', taskQueue, args: [input] };
  const handle = await client.workflow.start(BACKTEST_WORKFLOW, options);
  await released.runUntil(until(() => recorded.size > 0));
  expect(recorded.size).toBeLessThan(10);

  await (await workerOf(code)).runUntil(handle.result());
  expect([recorded.size, [...claimed]]).toEqual([12, [10, 11]]);
  expect(activities.endBatch).toHaveBeenCalledWith({ batchId: 'id', attempt: 1 }, 'completed');
});
