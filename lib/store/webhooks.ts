import type { Webhook, WebhookFilter } from '../records/webhook';
import { ConveneError } from '../util/errors';
import { lastEventPosition } from './events/read';
import { toIso } from './sql';
import type { Store } from './store';
import type { Tables } from './tables';

interface WebhookSettings extends WebhookFilter {
  url: string;
  sealedSecret: string;
  active: boolean;
}

/** An active webhook. `cursor` is the position of the last event that was dispatched to it. */
export type Subscriber = WebhookFilter & { id: string; cursor: number };

const FILTER_COLUMNS = ['events', 'scenarios', 'modes', 'trials'] as const;

function filterOf(row: Pick<Tables['webhooks'], keyof WebhookFilter>): WebhookFilter {
  return {
    events: JSON.parse(row.events) as Webhook['events'],
    scenarios: JSON.parse(row.scenarios) as Webhook['scenarios'],
    modes: JSON.parse(row.modes) as Webhook['modes'],
    trials: row.trials === 1,
  };
}

/** The new webhook receives only the events that are stored from now on. */
export async function addWebhook(
  store: Store,
  id: string,
  settings: WebhookSettings,
): Promise<void> {
  const now = Date.now();
  await store.db
    .insertInto('webhooks')
    .values({
      id,
      url: settings.url,
      events: JSON.stringify(settings.events),
      scenarios: JSON.stringify(settings.scenarios),
      modes: JSON.stringify(settings.modes),
      trials: Number(settings.trials),
      sealed_secret: settings.sealedSecret,
      active: Number(settings.active),
      event_cursor: await lastEventPosition(store),
      created_at: now,
      updated_at: now,
    })
    .execute();
}

export async function updateWebhook(
  store: Store,
  id: string,
  { url, events, scenarios, modes, trials, sealedSecret, active }: Partial<WebhookSettings>,
): Promise<void> {
  const webhook = store.db.updateTable('webhooks').where('id', '=', id);
  if (active) {
    // Events stored while the webhook was inactive are not delivered.
    const lastPosition = await lastEventPosition(store);
    await webhook.set({ event_cursor: lastPosition }).where('active', '=', 0).execute();
  }
  await webhook
    .set({
      url,
      events: events && JSON.stringify(events),
      scenarios: scenarios && JSON.stringify(scenarios),
      modes: modes && JSON.stringify(modes),
      trials: trials === undefined ? undefined : Number(trials),
      sealed_secret: sealedSecret,
      active: active === undefined ? undefined : Number(active),
      updated_at: Date.now(),
    })
    .execute();
}

/** Also deletes the webhook's deliveries. Returns false if the webhook does not exist. */
export async function removeWebhook({ db }: Store, id: string): Promise<boolean> {
  const removed = await db.deleteFrom('webhooks').where('id', '=', id).returning('id').execute();
  return removed.length > 0;
}

/** Oldest first. */
export async function listWebhooks({ db }: Store, onlyId?: string): Promise<Webhook[]> {
  const rows = await db
    .selectFrom('webhooks as hook')
    .leftJoin('webhook_deliveries', 'webhook_id', 'hook.id')
    .select(['hook.id', 'url', ...FILTER_COLUMNS, 'active', 'hook.created_at', 'updated_at'])
    .select(({ fn }) => [
      fn.count<number>('status').as('total'),
      fn.count<number>('status').filterWhere('status', '=', 'succeeded').as('succeeded'),
      fn.count<number>('status').filterWhere('status', '=', 'failed').as('failed'),
      fn.max<number | null>('delivered_at').as('delivered_at'),
    ])
    .$if(onlyId !== undefined, (query) => query.where('hook.id', '=', onlyId!))
    .groupBy('hook.id')
    .orderBy('hook.created_at')
    .orderBy('hook.id')
    .execute();
  return rows.map(({ id, url, total, succeeded, failed, ...row }) => ({
    id,
    url,
    ...filterOf(row),
    active: row.active === 1,
    createdAt: toIso(row.created_at),
    updatedAt: toIso(row.updated_at),
    deliveryStats: {
      total,
      succeeded,
      failed,
      lastDeliveredAt: toIso(row.delivered_at) ?? undefined,
    },
  }));
}

export async function getWebhook(store: Store, id: string): Promise<Webhook> {
  const [webhook] = await listWebhooks(store, id);
  if (!webhook) throw new ConveneError('WEBHOOK_NOT_FOUND', `There is no webhook ${id}.`);
  return webhook;
}

export async function listSubscribers({ db }: Store): Promise<Subscriber[]> {
  const rows = await db
    .selectFrom('webhooks')
    .select(['id', ...FILTER_COLUMNS, 'event_cursor as cursor'])
    .where('active', '=', 1)
    .execute();
  return rows.map((row) => ({ ...row, ...filterOf(row) }));
}

export async function acceptsTrials({ db }: Store, id: string): Promise<boolean> {
  const row = await db
    .selectFrom('webhooks')
    .select('trials')
    .where('id', '=', id)
    .executeTakeFirst();
  return row?.trials === 1;
}

/** Never moves the cursor back, because another worker may be further ahead. */
export async function advanceCursor({ db }: Store, id: string, position: number): Promise<void> {
  await db
    .updateTable('webhooks')
    .set({ event_cursor: position })
    .where('id', '=', id)
    .where('event_cursor', '<', position)
    .execute();
}
