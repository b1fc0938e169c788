// The quick part of the fault suite. `npm run chaos` has all of it.
import { startCluster, type Cluster } from '../chaos/cluster';
import { FAULTS } from '../chaos/faults';
import { startRunChecker, type RunChecker } from '../chaos/run-checker';
import { atEveryStage } from '../chaos/stages';
import { eventOf } from '../support/api';
import { externalDescriptor } from '../support/direct-clients';
import { until } from '../support/processes';

let cluster: Cluster;
let checker: RunChecker;

beforeAll(async () => {
  cluster = await startCluster({ apis: 2, workers: 2 });
  checker = await startRunChecker(cluster, cluster.apis[0]);
});
afterAll(async () => {
  checker?.close();
  await cluster.stop();
});

async function expectNothingLost(
  injectFault: Parameters<typeof atEveryStage>[3],
  runChecker = checker,
) {
  const outcomes = await atEveryStage(cluster, runChecker, 0, injectFault);
  expect(outcomes.flatMap(({ faults }) => faults)).toEqual([]);
  await until(() => cluster.leftovers().length === 0);
}

test('runs at every stage survive the death of their agents and warm hosts', () =>
  expectNothingLost(async (release) => {
    expect(cluster.forkedAgents()).not.toEqual([]);
    await FAULTS.agent.inject(cluster);
    await FAULTS['warm hosts'].inject(cluster);
    release();
  }));

test('with two APIs and two workers, runs at every stage survive the death of one of each', () =>
  expectNothingLost(async (release, runs) => {
    const [api, worker] = [cluster.apis.pop()!, cluster.workers.pop()!];
    // Started through the first API, and read through the one that is about to be killed.
    expect((await fetch(`${api.url}/runs/${runs[0]!.runId}`)).status).toBe(200);
    cluster.agentProcesses();
    await Promise.all([api.process.kill('SIGKILL'), worker.process.kill('SIGKILL')]);
    release();
  }));

test('runs at every stage survive the death of every process, and a TTL that ran out meanwhile is honoured', async () => {
  const { client } = checker;
  // Long enough to commit in, even on a busy machine.
  const ttlMs = 20_000;
  async function opened() {
    const { runId } = await client.startRun(externalDescriptor());
    await cluster.direct.open(runId, { ttlMs });
    return {
      runId,
      deadline: (await eventOf(client, runId, 'session.bound')).data.expiresAtUnixMs as number,
    };
  }
  let [committedInTime, overdue] = [
    { runId: '', deadline: 0 },
    { runId: '', deadline: 0 },
  ];

  await expectNothingLost(async (release) => {
    [committedInTime, overdue] = await Promise.all([opened(), opened()]);
    const commitmentHeld = cluster.runtimeProxy.hold({
      sessionId: committedInTime.runId,
      messageType: 'Commitment',
      point: 'stream',
    });
    await Promise.all([cluster.direct.commit(committedInTime.runId), commitmentHeld]);
    const restore = await FAULTS.everything.inject(cluster);
    release();
    await until(() => Date.now() > Math.max(committedInTime.deadline, overdue.deadline));
    await restore();
  });

  expect(await client.finished(overdue.runId)).toMatchObject({
    status: 'failed',
    errorCode: 'SESSION_EXPIRED',
  });
  expect(await client.finished(committedInTime.runId)).toMatchObject({ status: 'completed' });
  expect((await eventOf(client, committedInTime.runId, 'session.stream.gap')).data.missing).toBe(
    'signals',
  );
}, 240_000);

test('a worker that is told to stop finishes its current run first', async () => {
  let held!: Promise<void>;
  const run = await checker.start(0, (sessionId) => {
    held = cluster.runtimeProxy.hold({ sessionId, messageType: 'Vote', point: 'request' });
  });
  await held;
  const worker = cluster.workers[0]!.process;
  const exited = worker.kill('SIGTERM');
  await worker.waitFor(/Stopping/);
  cluster.runtimeProxy.releaseAll();

  expect(await exited).toBe(0);
  expect((await checker.client.getRun(run.runId)).status).toBe('completed');
});
