import { v5 as uuidV5 } from 'uuid';
import { DEFAULT_EVENTS, type Webhook } from '../records/webhook';
import type { RunEvent } from '../run/event';
import { statusAfter, type RunStatus } from '../run/status';
import { readStatusEvents } from '../store/events/read';
import { findRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { NewDelivery } from '../store/webhook-deliveries';

type Subscription = Pick<Webhook, 'id' | 'events'>;

/** The webhook event `run.started` means that the status became `running`, on this stored event. */
const SESSION_CHANGED = 'session.state.changed';

const subscribedEvents = ({ events }: Subscription): string[] =>
  events.length > 0 ? events : DEFAULT_EVENTS;

/** The types of stored events that can produce a delivery for this webhook. */
export function sourceEventTypes(webhook: Subscription): string[] {
  return subscribedEvents(webhook).map((name) => (name === 'run.started' ? SESSION_CHANGED : name));
}

/** The deliveries that a stored event produces for this webhook. Their ids are deterministic. */
export async function deliveriesFor(
  store: Store,
  webhook: Subscription,
  event: RunEvent,
): Promise<NewDelivery[]> {
  const { runId, seq, ts: timestamp, type } = event;
  const previousStatus = (await readStatusEvents(store, runId, seq)).reduce<RunStatus>(
    statusAfter,
    'queued',
  );
  const status = statusAfter(previousStatus, type);

  const webhookEvents = [{ name: type, data: await payloadData(store, event) }];
  if (previousStatus === 'binding_session' && status === 'running') {
    webhookEvents.push({ name: 'run.started', data: undefined });
  }
  return webhookEvents
    .filter(({ name }) => subscribedEvents(webhook).includes(name))
    .map(({ name, data }) => ({
      id: uuidV5(`${runId}/${seq}/${name}`, webhook.id),
      webhookId: webhook.id,
      runId,
      event: name,
      body: JSON.stringify({ event: name, runId, status, timestamp, data }),
    }));
}

async function payloadData(
  store: Store,
  { type, runId, data }: RunEvent,
): Promise<object | undefined> {
  if (type === 'run.completed') return (await findRun(store, runId))?.progress.decision;
  if (type === 'run.failed') return { error: data.error, errorCode: data.errorCode };
  return type.startsWith('run.') ? undefined : data;
}
