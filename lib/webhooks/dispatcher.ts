import type { Logger } from '../config/log';
import { lastEventPosition, readEventsOfTypes } from '../store/events/read';
import type { Store } from '../store/store';
import { addDelivery, pruneDeliveries, type NewDelivery } from '../store/webhook-deliveries';
import { advanceCursor, listSubscribers, type Subscriber } from '../store/webhooks';
import type { Temporal } from '../temporal/connection';
import { DELIVERY_WORKFLOW, deliveryWorkflowId } from '../temporal/contract';
import { ignoreAlreadyStarted, startDispatchLoop, type Dispatcher } from '../temporal/dispatcher';
import { deliveriesFor, sourceEventTypes } from './deliveries';

interface DispatcherDeps {
  store: Store;
  temporal: Temporal;
  log: Logger;
}

const PRUNE_INTERVAL_MS = 60 * 60 * 1000;
const DELIVERY_RETENTION_MS = 30 * 24 * 60 * 60 * 1000;
const EVENTS_PER_PAGE = 20;

/**
 * Turns stored events into deliveries. Each webhook has an event cursor, which advances only after
 * the delivery workflows have started, so a crash repeats idempotent steps and loses nothing.
 */
export function startDispatcher(deps: DispatcherDeps): Dispatcher {
  const { store, log } = deps;
  let hasSubscribers = false;
  let prunedAt = 0;

  const loop = startDispatchLoop(log, async () => {
    const subscribers = await listSubscribers(store);
    hasSubscribers = subscribers.length > 0;
    let hasMore = false;
    for (const subscriber of subscribers) {
      const page = await dispatchPage(deps, subscriber);
      hasMore ||= page.hasMore;
    }
    if (Date.now() - prunedAt >= PRUNE_INTERVAL_MS) {
      prunedAt = Date.now();
      await pruneDeliveries(store, prunedAt - DELIVERY_RETENTION_MS);
    }
    return { hasMore };
  });
  return {
    ...loop,
    notify() {
      if (hasSubscribers) loop.notify();
    },
  };
}

async function dispatchPage(
  deps: DispatcherDeps,
  webhook: Subscriber,
): Promise<{ hasMore: boolean }> {
  const { store } = deps;
  const lastPosition = await lastEventPosition(store);
  if (lastPosition <= webhook.cursor) return { hasMore: false };

  const range = { after: webhook.cursor, to: lastPosition, limit: EVENTS_PER_PAGE };
  const page = await readEventsOfTypes(store, sourceEventTypes(webhook), range);
  const deliveries = await Promise.all(
    page.map(({ event }) => deliveriesFor(store, webhook, event)),
  );
  await Promise.all(deliveries.flat().map((delivery) => startDelivery(deps, delivery)));

  const hasMore = page.length === EVENTS_PER_PAGE;
  await advanceCursor(store, webhook.id, hasMore ? page.at(-1)!.position : lastPosition);
  return { hasMore };
}

async function startDelivery(
  { store, temporal }: DispatcherDeps,
  delivery: NewDelivery,
): Promise<void> {
  const { isUntried } = await addDelivery(store, delivery);
  if (!isUntried) return;
  await temporal
    .call(({ workflow }) =>
      workflow.start(DELIVERY_WORKFLOW, {
        workflowId: deliveryWorkflowId(delivery.id),
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        taskQueue: temporal.taskQueue,
        args: [delivery.id],
        staticSummary: `${delivery.event} of run ${delivery.runId}`,
      }),
    )
    .catch(ignoreAlreadyStarted);
}
