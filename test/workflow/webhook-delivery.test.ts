import { attemptDelivery } from '../../activities/webhooks';
import { createLogger } from '../../lib/config/log';
import { appendEvents } from '../../lib/store/runs/append';
import type { Store } from '../../lib/store/store';
import {
  findOutgoingDelivery,
  listDeliveries,
  pruneDeliveries,
} from '../../lib/store/webhook-deliveries';
import { getWebhook, removeWebhook, updateWebhook } from '../../lib/store/webhooks';
import type { Temporal } from '../../lib/temporal/connection';
import { DELIVERY_WORKFLOW, redeliverSignal } from '../../lib/temporal/contract';
import { startDispatcher } from '../../lib/webhooks/dispatcher';
import { until } from '../support/processes';
import { webhookReceiver } from '../support/receiver';
import { decidedRun } from '../support/sample-runs';
import { onBothDatabases } from '../support/stores';
import { timeSkipping } from '../support/time-skipping';
import { deliveryServices, storeDelivery, storeWebhook } from '../support/webhooks';

const harness = timeSkipping(['attemptDelivery']);
const receiver = webhookReceiver();
const HOUR = 3_600_000;

const deliver = (id: string) =>
  harness.env.client.workflow.start(DELIVERY_WORKFLOW, {
    workflowId: id,
    taskQueue: harness.taskQueue,
    args: [id],
  });

function dispatcherOn(store: Store, call: Temporal['call'] = (work) => work(harness.env.client)) {
  const temporal = { taskQueue: harness.taskQueue, call } as Temporal;
  return startDispatcher({ store, temporal, log: createLogger({ LOG_LEVEL: 'silent' }) });
}

async function storeRun(store: Store): Promise<string> {
  const { header, events } = decidedRun();
  await appendEvents(store, { runId: header.runId, header, events });
  return header.runId;
}

onBothDatabases((stores) => {
  const logged = async (id: string) => (await findOutgoingDelivery(stores.store, id))!.delivery;
  const attempted = (id: string, count: number) =>
    until(async () => (await logged(id)).attemptCount >= count);
  beforeEach(() => {
    const services = deliveryServices(stores.store);
    harness.activities.attemptDelivery = (...args) => attemptDelivery(services, ...args);
  });

  test('a failing receiver is sent the same request for most of a day, ever more rarely', async () => {
    receiver.statusFor = () => 503;
    const { id, webhookId } = await storeDelivery(stores.store, receiver.url);
    const handle = await deliver(id);
    expect(await handle.result()).toBe('failed');

    const delays = (await handle.fetchHistory()).events!.flatMap(
      ({ timerStartedEventAttributes: timer }) =>
        timer ? Number(timer.startToFireTimeout!.seconds) * 1000 : [],
    );
    expect(delays.slice(0, 2)).toEqual([1000, 2000]);
    expect(delays).toEqual([...delays].sort((a, b) => a - b));
    expect(Math.floor(delays.reduce((sum, delay) => sum + delay) / HOUR)).toBe(23);
    // Each attempt is signed with its own time.
    const sent = receiver.received.map(({ headers, body }) => [
      headers['webhook-id'],
      headers['x-macp-signature'],
      body,
    ]);
    expect(sent).toEqual(Array(13).fill([id, expect.any(String), receiver.received[0].body]));
    expect(await logged(id)).toMatchObject({
      status: 'failed',
      attemptCount: 13,
      nextAttemptAt: null,
    });
    const { deliveryStats } = await getWebhook(stores.store, webhookId);
    expect(deliveryStats).toEqual({ total: 1, succeeded: 0, failed: 1 });
  });

  test('a redelivery cuts a long pause short, and a success ends the attempts', async () => {
    receiver.statusFor = () => 500;
    const { id } = await storeDelivery(stores.store, receiver.url);
    const handle = await deliver(id);
    await harness.env.sleep(HOUR);
    await attempted(id, 8);
    expect(await logged(id)).toMatchObject({
      status: 'pending',
      nextAttemptAt: expect.any(String),
    });

    receiver.statusFor = () => 204;
    await handle.signal(redeliverSignal);
    await attempted(id, 9);
    expect(await handle.result()).toBe('succeeded');
    expect((await logged(id)).attempts.slice(7)).toMatchObject([
      { statusCode: 500 },
      { statusCode: 204 },
    ]);
  });

  test('nothing is sent to a webhook that was switched off or deleted', async () => {
    const { store } = stores;
    const off = await storeDelivery(store, receiver.url);
    const deleted = await storeDelivery(store, receiver.url);
    await updateWebhook(store, off.webhookId, { active: false });
    await removeWebhook(store, deleted.webhookId);
    for (const { id } of [off, deleted]) expect(await (await deliver(id)).result()).toBe('failed');
    expect(receiver.received).toEqual([]);
  });

  test('events that dead workers left behind are delivered once, however many workers take over', async () => {
    const { store } = stores;
    await storeRun(store);
    const id = await storeWebhook(store, receiver.url, ['run.completed', 'message.received']);
    const runIds = [await storeRun(store), await storeRun(store), await storeRun(store)];
    const log = () => listDeliveries(store, id, { limit: 200, offset: 0 });

    // This dispatcher logs the deliveries, but starts none of them.
    const dying = dispatcherOn(store, () => Promise.reject(new Error('the worker died')));
    await until(async () => (await log()).total > 0);
    await dying.stop();

    const successors = [dispatcherOn(store), dispatcherOn(await stores.open())];
    const deliveriesPerRun =
      decidedRun().events.filter(({ type }) => type === 'message.received').length + 1;
    const stats = async () => (await getWebhook(store, id)).deliveryStats;
    await until(async () => (await stats()).succeeded >= 3 * deliveriesPerRun);
    await Promise.all(successors.map((successor) => successor.stop()));

    const sent = receiver.received.map(({ headers }) => headers['x-macp-delivery']);
    expect(sent.sort()).toEqual((await log()).data.map((delivery) => delivery.id).sort());
    expect(receiver.received.map(({ payload }) => payload.runId).sort()).toEqual(
      runIds.flatMap((runId) => Array(deliveriesPerRun).fill(runId)).sort(),
    );
  });

  test('old deliveries leave the log, unless they are still being tried', async () => {
    const { store } = stores;
    const done = await storeDelivery(store, receiver.url);
    const pending = await storeDelivery(store, receiver.url);
    await attemptDelivery(deliveryServices(store), done.id);
    await pruneDeliveries(store, Date.now() - HOUR);
    expect((await logged(done.id)).status).toBe('succeeded');
    await pruneDeliveries(store, Date.now() + HOUR);
    expect(await findOutgoingDelivery(store, done.id)).toBeUndefined();
    expect((await logged(pending.id)).status).toBe('pending');
  });
});
