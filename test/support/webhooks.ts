import { randomUUID } from 'node:crypto';
import type { Store } from '../../lib/store/store';
import { addDelivery } from '../../lib/store/webhook-deliveries';
import { addWebhook } from '../../lib/store/webhooks';
import { parseRanges } from '../../lib/webhooks/address-guard';
import { createSealer } from '../../lib/webhooks/sealing';

const sealer = createSealer({ CONVENE_DATA_DIR: '', CONVENE_SECRETS_KEY: 'k'.repeat(32) });

/** The dependencies of `attemptDelivery`, with the loopback receiver allowed. */
export const deliveryServices = (store: Store) => ({
  store,
  sealer,
  addressGuard: { allowed: parseRanges('127.0.0.1') },
});

export async function storeWebhook(store: Store, url: string, events: string[] = []) {
  const id = randomUUID();
  const filter = { events, scenarios: [], modes: [], trials: false };
  await addWebhook(store, id, { url, ...filter, active: true, sealedSecret: sealer.seal('s', id) });
  return id;
}

/** A new webhook with one delivery that has yet to be tried. */
export async function storeDelivery(store: Store, url: string) {
  const [id, webhookId] = [randomUUID(), await storeWebhook(store, url)];
  await addDelivery(store, { id, webhookId, runId: randomUUID(), event: 'run.failed', body: '{}' });
  return { id, webhookId };
}
