import { v5 as uuidV5 } from 'uuid';
import { DEFAULT_EVENTS, type Webhook } from '../records/webhook';
import type { RunEvent } from '../run/event';
import { statusAfter, type RunStatus } from '../run/status';
import { readStatusEvents } from '../store/events/read';
import { findRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { NewDelivery } from '../store/webhook-deliveries';

type Subscription = Pick<Webhook, 'id' | 'events'>;

/** To a webhook, `run.started` means that the run is `running`, which this event brings about. */
const SESSION_CHANGED = 'session.state.changed';

const namesOf = ({ events }: Subscription): string[] =>
  events.length > 0 ? events : DEFAULT_EVENTS;

/** The types of the stored events that can give this webhook a delivery. */
export function sourceTypes(webhook: Subscription): string[] {
  return namesOf(webhook).map((name) => (name === 'run.started' ? SESSION_CHANGED : name));
}

/** What a stored event gives this webhook. Ids are the same wherever they are computed. */
export async function deliveriesFor(
  store: Store,
  webhook: Subscription,
  event: RunEvent,
): Promise<NewDelivery[]> {
  const { runId, seq, ts: timestamp, type } = event;
  const before = (await readStatusEvents(store, runId, seq)).reduce<RunStatus>(
    statusAfter,
    'queued',
  );
  const status = statusAfter(before, type);

  const notices = [{ name: type, data: await dataOf(store, event) }];
  if (before === 'binding_session' && status === 'running') {
    notices.push({ name: 'run.started', data: undefined });
  }
  return notices
    .filter(({ name }) => namesOf(webhook).includes(name))
    .map(({ name, data }) => ({
      id: uuidV5(`${runId}/${seq}/${name}`, webhook.id),
      webhookId: webhook.id,
      runId,
      event: name,
      body: JSON.stringify({ event: name, runId, status, timestamp, data }),
    }));
}

async function dataOf(store: Store, { type, runId, data }: RunEvent): Promise<object | undefined> {
  if (type === 'run.completed') return (await findRun(store, runId))?.progress.decision;
  if (type === 'run.failed') return { error: data.error, errorCode: data.errorCode };
  return type.startsWith('run.') ? undefined : data;
}
