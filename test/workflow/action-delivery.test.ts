import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { attemptAction } from '../../lib/actions/attempt';
import { resendAction } from '../../lib/actions/control';
import { startActionDispatcher } from '../../lib/actions/dispatcher';
import { listActions } from '../../lib/actions/list';
import { post } from '../../lib/actions/post';
import type { Config } from '../../lib/config';
import { createLogger } from '../../lib/config/log';
import { parsePayloadKeys } from '../../lib/config/payload-keys';
import { openDispatchers } from '../../lib/models/proxy';
import { trackSecrets } from '../../lib/remote/secrets';
import type { PanelDefinition } from '../../lib/run/panel/definition';
import { findActionRow, listDueActions, logActionAttempt } from '../../lib/store/actions';
import { countFailingDeliveries, recordsWithFailures } from '../../lib/store/failing-deliveries';
import { createRecordCodec } from '../../lib/store/record-codec';
import { appendEvents } from '../../lib/store/runs/append';
import { findRun, getRun } from '../../lib/store/runs/find';
import { deleteRuns, purgeNextChunk } from '../../lib/store/runs/housekeeping';
import { restoreRun } from '../../lib/store/runs/restore';
import type { Store } from '../../lib/store/store';
import type { Temporal } from '../../lib/temporal/connection';
import { ACTION_WORKFLOW } from '../../lib/temporal/contract';
import { until } from '../support/processes';
import { webhookReceiver } from '../support/receiver';
import { decidedRun, sampleHeader } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';
import { timeSkipping } from '../support/time-skipping';

const harness = timeSkipping(['attemptAction']);
const receiver = webhookReceiver();
const log = createLogger({ LOG_LEVEL: 'silent' });
const dispatcherFor = openDispatchers({});
const HOUR = 3_600_000;

/** Never answers `/silent`, and asks for ten hours' pause at any other path. */
const busy = createServer((req, res) => {
  if (req.url !== '/silent') res.writeHead(429, { 'retry-after': 36_000 }).end();
});
const busyUrl = () => `http://127.0.0.1:${(busy.address() as AddressInfo).port}`;
beforeAll(() => new Promise<void>((resolve) => busy.listen(0, '127.0.0.1', resolve)));
afterAll(() => busy.close().closeAllConnections());

function runThatPosts(url = receiver.url) {
  const header = sampleHeader();
  const { events } = decidedRun(header);
  const actions = [{ outcome: 'approve', post: url, body: { note: 'confidential' } }];
  header.plan.scenario!.panel = { actions, fileInputs: [] } as unknown as PanelDefinition;
  return { runId: header.runId, header, events, executionId: 'first' };
}

/** Delivers the action, and returns its workflow's result and pauses. */
async function deliver(id: string) {
  const options = { workflowId: id, taskQueue: harness.taskQueue, args: [id] };
  const handle = await harness.env.client.workflow.start(ACTION_WORKFLOW, options);
  const status = await handle.result();
  const pauses = (await handle.fetchHistory()).events!.flatMap(
    ({ timerStartedEventAttributes: timer }) =>
      timer ? (Number(timer.startToFireTimeout!.seconds) * 1000) / HOUR : [],
  );
  return { status, pauses };
}

test('a silent receiver is a transient failure, and a proxy gets the path as it is', async () => {
  const request = { origin: busyUrl(), path: '/silent', headers: {}, body: '{}' };
  const secrets = trackSecrets(() => undefined);
  expect(await post(request, { dispatcherFor, secrets, signal: AbortSignal.timeout(50) })).toEqual({
    error: 'No answer came in time.',
    isTransient: true,
  });

  await post(
    { ...request, origin: 'http://shop.invalid', path: '/a/%2E%2E/b' },
    {
      dispatcherFor: openDispatchers({ HTTP_PROXY: receiver.url }),
      secrets,
      signal: AbortSignal.timeout(10_000),
    },
  );
  expect(receiver.received).toMatchObject([{ path: 'http://shop.invalid/a/%2E%2E/b' }]);
});

onBothDatabases((stores) => {
  let store: Store;
  const actionOf = async (runId: string) => (await listActions(store, runId))[0]!;
  async function storeAction(url?: string) {
    const run = runThatPosts(url);
    await appendEvents(store, run);
    return { ...run, id: (await actionOf(run.runId)).id };
  }
  beforeEach(() => {
    const keys = parsePayloadKeys(randomBytes(32).toString('base64'));
    store = { ...stores.store, codec: createRecordCodec(keys) };
    const deps = { store, log, dispatcherFor, config: {} as Config };
    harness.activities.attemptAction = (...args) => attemptAction(deps, ...args);
  });

  test('one request is retried for a day, stored encrypted, and resent once by two workers', async () => {
    receiver.statusFor = () => 503;
    const { id, runId } = await storeAction();
    const { status, pauses } = await deliver(id);
    expect([status, Math.round(pauses.reduce((sum, each) => sum + each))]).toEqual(['failed', 24]);
    const failing = [{ kind: 'action', status: 'failed', count: 1 }];
    expect(await countFailingDeliveries(store)).toEqual(failing);
    const [record] = await recordsWithFailures(store, [await getRun(store, runId)]);
    expect(record!.failingDeliveries).toEqual(failing);
    expect(JSON.stringify(await findActionRow(store, id))).not.toMatch(/confidential|answered/);

    receiver.statusFor = () => 200;
    await resendAction(store, { runId, actionId: id, actor: 'tester' });
    const call: Temporal['call'] = (work) => work(harness.env.client);
    const temporal = { taskQueue: harness.taskQueue, call } as Temporal;
    const dispatchers = [1, 2].map(() => startActionDispatcher({ store, temporal, log }));
    await until(async () => (await actionOf(runId)).status === 'delivered');
    await Promise.all(dispatchers.map((dispatcher) => dispatcher.stop()));
    await harness.env.client.workflow.getHandle(`action:${id}`).result();
    expect(receiver.received).toEqual(Array(14).fill(receiver.received[0]));
    expect(await countFailingDeliveries(store)).toEqual([]);
  });

  test('Retry-After lengthens the pauses, but not the day', async () => {
    const { id } = await storeAction(busyUrl());
    expect(await deliver(id)).toEqual({ status: 'failed', pauses: [10, 10, 4] });
  });

  test('a resend during an attempt that fails stays due', async () => {
    const { id, runId } = await storeAction();
    const before = (await findActionRow(store, id))!;
    await resendAction(store, { runId, actionId: id, actor: 'tester' });
    const attempt = { at: new Date().toISOString(), durationMs: 1, error: 'Refused.' };
    await logActionAttempt(store, before, { attempt, status: 'failed' });
    expect(await listDueActions(store, 10)).toMatchObject([{ id, resends: 1 }]);
  });

  test('a run is kept while its action is pending, and rebuilding it sends nothing', async () => {
    const run = await storeAction();
    await deleteRuns(store, [run.runId]);
    expect(await purgeNextChunk(store, Date.now() + HOUR)).toBe(false);
    await deliver(run.id);
    await restoreRun(store, run);
    expect(await actionOf(run.runId)).toMatchObject({ status: 'delivered' });
    await purgeNextChunk(store, Date.now() + HOUR);
    expect(await findRun(store, run.runId)).toBeUndefined();
    await restoreRun(store, { ...run, isOpen: true });
    expect(await actionOf(run.runId)).toMatchObject({ status: 'failed' });
    expect(await listDueActions(store, 10)).toEqual([]);
  });

  test('a rebuild that stores the last event queues the action only if the workflow is open', async () => {
    for (const [isOpen, status] of [[true, 'pending'] as const, [false, 'failed'] as const]) {
      const run = runThatPosts();
      await appendEvents(store, { ...run, events: run.events.slice(0, -1) });
      await restoreRun(store, { ...run, isOpen });
      expect(await actionOf(run.runId)).toMatchObject({ status });
    }
  });
});
