import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import type { Logger } from '../config/log';
import { eventsOfTypes, lastEventPosition } from '../store/events/read';
import type { Store } from '../store/store';
import { addDelivery, pruneDeliveries, type NewDelivery } from '../store/webhook-deliveries';
import { advanceCursor, listSubscribers, type Subscriber } from '../store/webhooks';
import type { Temporal } from '../temporal/connection';
import { DELIVERY_WORKFLOW, deliveryWorkflowId } from '../temporal/contract';
import { deliveriesFor, sourceTypes } from './notices';

export interface Dispatcher {
  /** Says that events were stored. It returns at once, and with no webhook it does nothing. */
  nudge(): void;
  stop(): Promise<void>;
}

interface Needs {
  store: Store;
  temporal: Temporal;
  log: Logger;
}

/** Finds new webhooks, and the events that another process stored or a dead one left behind. */
const SWEEP_EVERY_MS = 1000;
const PRUNE_EVERY_MS = 60 * 60 * 1000;
const LOG_LIFETIME_MS = 30 * 24 * 60 * 60 * 1000;
const EVENTS_PER_PASS = 20;

/**
 * Turns stored events into deliveries. Each webhook has a cursor in the store's events, which moves
 * only once their workflows have started: a crash repeats idempotent steps, and loses nothing.
 */
export function startDispatcher(services: Needs): Dispatcher {
  const { store, log } = services;
  let [hasSubscribers, isDue, isStopped] = [false, false, false];
  let prunedAt = 0;
  let working: Promise<void> | undefined;

  async function drain(): Promise<void> {
    while (isDue && !isStopped) {
      isDue = false;
      const subscribers = await listSubscribers(store);
      hasSubscribers = subscribers.length > 0;
      for (const subscriber of subscribers) {
        const { hasMore } = await dispatchPage(services, subscriber);
        isDue ||= hasMore;
      }
      if (Date.now() - prunedAt < PRUNE_EVERY_MS) continue;
      prunedAt = Date.now();
      await pruneDeliveries(store, prunedAt - LOG_LIFETIME_MS);
    }
  }

  function sweep(): void {
    isDue = true;
    working ??= drain()
      .catch((err: unknown) => log.info({ err }, 'could not start deliveries; will try again'))
      .finally(() => (working = undefined));
  }

  const timer = setInterval(sweep, SWEEP_EVERY_MS).unref();
  sweep();
  return {
    nudge() {
      if (hasSubscribers) sweep();
    },
    async stop() {
      isStopped = true;
      clearInterval(timer);
      await working;
    },
  };
}

async function dispatchPage(services: Needs, webhook: Subscriber): Promise<{ hasMore: boolean }> {
  const { store } = services;
  const head = await lastEventPosition(store);
  if (head <= webhook.cursor) return { hasMore: false };

  const range = { after: webhook.cursor, to: head, limit: EVENTS_PER_PASS };
  const page = await eventsOfTypes(store, sourceTypes(webhook), range);
  const deliveries = await Promise.all(
    page.map(({ event }) => deliveriesFor(store, webhook, event)),
  );
  await Promise.all(deliveries.flat().map((delivery) => startDelivery(services, delivery)));

  const hasMore = page.length === EVENTS_PER_PASS;
  await advanceCursor(store, webhook.id, hasMore ? page.at(-1)!.position : head);
  return { hasMore };
}

async function startDelivery({ store, temporal }: Needs, delivery: NewDelivery): Promise<void> {
  const { isUntried } = await addDelivery(store, delivery);
  if (!isUntried) return;
  try {
    await temporal.call(({ workflow }) =>
      workflow.start(DELIVERY_WORKFLOW, {
        workflowId: deliveryWorkflowId(delivery.id),
        workflowIdReusePolicy: 'REJECT_DUPLICATE',
        taskQueue: temporal.taskQueue,
        args: [delivery.id],
        staticSummary: `${delivery.event} of run ${delivery.runId}`,
      }),
    );
  } catch (error) {
    if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
  }
}
