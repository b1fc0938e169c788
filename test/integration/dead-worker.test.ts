import { createLogger } from '../../lib/config/log';
import { claimPort } from '../../lib/process/ports';
import { openStore } from '../../lib/store/store';
import { wakeSignal, watchingSignal } from '../../lib/temporal/contract';
import { allEvents, clientOf } from '../support/api';
import { directClients, externalDescriptor } from '../support/direct-clients';
import { expectCompleteEventLog } from '../support/event-log';
import { startConvene, until, type TestProcess } from '../support/processes';
import { startTestStack } from '../support/stack';

const cleanUps: (() => unknown)[] = [];
afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

// The observer of an idle session has a heartbeat timeout of an hour, so only the workers'
// heartbeats in the store can reveal in time that its worker has died.
test("an idle run gets a new observer when its worker's heartbeats stop", async () => {
  const stack = await startTestStack({ args: ['--no-worker'] });
  cleanUps.push(stack.stop);
  const [client, direct] = [clientOf(stack), directClients(stack)];
  cleanUps.push(direct.close);
  const log = createLogger({ LOG_LEVEL: 'silent' });
  const store = await openStore({ CONVENE_DATA_DIR: stack.dataDir }, log);
  cleanUps.push(() => store.close());

  async function startWorker(): Promise<TestProcess> {
    const { temporalAddress, runtimeAddress } = stack.stackFile();
    const port = await claimPort();
    const worker = startConvene(['worker'], {
      ...stack.env,
      TEMPORAL_ADDRESS: temporalAddress,
      MACP_RUNTIME_ADDRESS: runtimeAddress,
      PORT: `${port.port}`,
    });
    cleanUps.push(port.release, () => worker.kill());
    await worker.waitFor(/ is up /);
    return worker;
  }
  const workerIds = async () =>
    (await store.db.selectFrom('workers').select('id').execute()).map(({ id }) => id);

  const first = await startWorker();
  const firstId = await until(async () => (await workerIds())[0]);
  // The session stays unopened for now, so the run gets the idle observer at the first check.
  const { runId } = await client.startRun(externalDescriptor());
  async function signalCount({ name }: { name: string }): Promise<number> {
    const { events } = await direct.temporal.workflow.getHandle(runId).fetchHistory();
    return events!.filter((e) => e.workflowExecutionSignaledEventAttributes?.signalName === name)
      .length;
  }
  await until(() => signalCount(watchingSignal));

  await first.kill('SIGKILL');
  await startWorker();
  await direct.open(runId);
  await direct.commit(runId);

  // A dead worker's row is deleted after its runs have been woken.
  await until(async () => !(await workerIds()).includes(firstId));
  expect(await signalCount(wakeSignal)).toBe(1);

  expect((await client.finished(runId)).status).toBe('completed');
  const events = await allEvents(client, runId);
  expectCompleteEventLog(events);
  expect(events.map(({ type }) => type)).toEqual(
    expect.arrayContaining(['session.stream.gap', 'proposal.created', 'decision.finalized']),
  );
  expect(await workerIds()).toHaveLength(1);
});
