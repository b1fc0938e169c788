import type { Delivery, DeliveryAttempt, DeliveryStatus } from '../records/webhook';
import type { JsonObject } from '../run/json';
import { ConveneError } from '../util/errors';
import { countQueryRows, toIso, type Page } from './sql';
import type { Store } from './store';
import type { WebhookDeliveriesTable } from './tables';

export const MAX_STORED_ATTEMPTS = 30;

export type NewDelivery = Pick<Delivery, 'id' | 'webhookId' | 'runId' | 'event'> & {
  /** The request body, identical for every attempt. */
  body: string;
};

/** A delivery with its webhook's current settings. */
export interface OutgoingDelivery {
  delivery: Delivery;
  body: string;
  url: string;
  sealedSecret: string;
  active: boolean;
}

interface DeliveryQuery extends Page {
  /** Matches any of these. An empty list matches all. */
  status?: DeliveryStatus[];
  runId?: string;
}

function toDelivery(row: WebhookDeliveriesTable): Delivery {
  return {
    id: row.id,
    webhookId: row.webhook_id,
    runId: row.run_id,
    event: row.event,
    status: row.status,
    payload: JSON.parse(row.body) as JsonObject,
    attemptCount: row.attempt_count,
    attempts: JSON.parse(row.attempts) as DeliveryAttempt[],
    nextAttemptAt: toIso(row.next_attempt_at),
    createdAt: toIso(row.created_at),
    deliveredAt: toIso(row.delivered_at),
  };
}

/** Inserts the delivery unless it exists. `isUntried` is true if it has had no attempt yet. */
export async function addDelivery(
  { db }: Store,
  { id, webhookId, runId, event, body }: NewDelivery,
): Promise<{ isUntried: boolean }> {
  const { attempt_count } = await db
    .insertInto('webhook_deliveries')
    .values({
      id,
      webhook_id: webhookId,
      run_id: runId,
      event,
      body,
      status: 'pending',
      attempt_count: 0,
      attempts: '[]',
      created_at: Date.now(),
    })
    // A no-op update, so that RETURNING also returns an existing row.
    .onConflict((conflict) => conflict.column('id').doUpdateSet({ event }))
    .returning('attempt_count')
    .executeTakeFirstOrThrow();
  return { isUntried: attempt_count === 0 };
}

export async function findOutgoingDelivery(
  { db }: Store,
  id: string,
): Promise<OutgoingDelivery | undefined> {
  const row = await db
    .selectFrom('webhook_deliveries as delivery')
    .innerJoin('webhooks', 'webhooks.id', 'webhook_id')
    .selectAll('delivery')
    .select(['url', 'sealed_secret', 'active'])
    .where('delivery.id', '=', id)
    .executeTakeFirst();
  if (!row) return undefined;
  const { body, url, sealed_secret: sealedSecret } = row;
  return { delivery: toDelivery(row), body, url, sealedSecret, active: row.active === 1 };
}

export async function getOutgoingDelivery(
  store: Store,
  webhookId: string,
  id: string,
): Promise<OutgoingDelivery> {
  const outgoing = await findOutgoingDelivery(store, id);
  if (outgoing?.delivery.webhookId === webhookId) return outgoing;
  throw new ConveneError('NOT_FOUND', `The webhook ${webhookId} has no delivery ${id}.`);
}

/** Returns the delivery's new status. Without `retryInMs`, a failed attempt is final. */
export async function logAttempt(
  { db }: Store,
  { id, attempts, attemptCount }: Delivery,
  attempt: DeliveryAttempt,
  retryInMs?: number,
): Promise<DeliveryStatus> {
  const now = Date.now();
  const statusOnFailure = retryInMs === undefined ? 'failed' : 'pending';
  const status = attempt.error === undefined ? 'succeeded' : statusOnFailure;
  await db
    .updateTable('webhook_deliveries')
    .set({
      status,
      attempt_count: attemptCount + 1,
      attempts: JSON.stringify([...attempts, attempt].slice(-MAX_STORED_ATTEMPTS)),
      next_attempt_at: status === 'pending' ? now + retryInMs! : null,
      delivered_at: status === 'succeeded' ? now : undefined,
    })
    .where('id', '=', id)
    .execute();
  return status;
}

/** Marks the delivery as due now, unless an attempt was logged after the caller read it. */
export async function markDue({ db }: Store, { id, attemptCount }: Delivery): Promise<void> {
  await db
    .updateTable('webhook_deliveries')
    .set({ status: 'pending', next_attempt_at: Date.now() })
    .where('id', '=', id)
    .where('attempt_count', '=', attemptCount)
    .execute();
}

/** Newest first. */
export async function listDeliveries(
  { db }: Store,
  webhookId: string,
  { status, runId, limit, offset }: DeliveryQuery,
): Promise<{ data: Delivery[]; total: number }> {
  const matching = db
    .selectFrom('webhook_deliveries')
    .where((eb) => eb.and({ webhook_id: webhookId, run_id: runId }))
    .$if(Boolean(status?.length), (query) => query.where('status', 'in', status!));
  const total = await countQueryRows(matching);
  const page = matching.orderBy('created_at', 'desc').orderBy('id').limit(limit).offset(offset);
  return { data: (await page.selectAll().execute()).map(toDelivery), total };
}

export async function pruneDeliveries({ db }: Store, createdBefore: number): Promise<void> {
  await db
    .deleteFrom('webhook_deliveries')
    .where('created_at', '<', createdBefore)
    .where('status', '!=', 'pending')
    .execute();
}
