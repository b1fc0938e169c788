import type { Delivery, DeliveryAttempt, DeliveryStatus } from '../lib/records/webhook';
import { isTrial } from '../lib/run/header';
import type { Services } from '../lib/services';
import { findRun } from '../lib/store/runs/find';
import type { Store } from '../lib/store/store';
import {
  findOutgoingDelivery,
  logAttempt,
  type OutgoingDelivery,
} from '../lib/store/webhook-deliveries';
import { acceptsTrials } from '../lib/store/webhooks';
import { isConveneError, messageOf } from '../lib/util/errors';
import { postDelivery } from '../lib/webhooks/post';

type DeliveryDeps = Pick<Services, 'store' | 'sealer' | 'addressGuard'> &
  Partial<Pick<Services, 'log'>>;
type Outcome = Pick<DeliveryAttempt, 'statusCode' | 'error'> & { isFinal?: boolean };

const RESPONSE_TIMEOUT_MS = 10_000;

/**
 * Tries a delivery once, and logs the result. It takes only the id, so that no URL or secret enters
 * Temporal's history. Without `retryInMs`, this attempt is the last.
 */
export async function attemptDelivery(
  services: DeliveryDeps,
  deliveryId: string,
  retryInMs?: number,
): Promise<DeliveryStatus> {
  const outgoing = await findOutgoingDelivery(services.store, deliveryId);
  // The delivery's webhook was deleted.
  if (!outgoing) return 'failed';

  const startedAt = Date.now();
  const { isFinal, ...outcome } = await send(services, outgoing);
  const timing = { at: new Date(startedAt).toISOString(), durationMs: Date.now() - startedAt };
  const attempt = { ...timing, ...outcome };
  const { delivery } = outgoing;
  const status = await logAttempt(
    services.store,
    delivery,
    attempt,
    isFinal ? undefined : retryInMs,
  );
  const { runId, webhookId } = delivery;
  const fields = { runId, webhookId, deliveryId, error: outcome.error };
  if (status === 'failed') services.log?.error(fields, 'webhook failed');
  if (status === 'pending') services.log?.warn(fields, 'webhook failed; will try again');
  return status;
}

async function send(
  { store, sealer, addressGuard }: DeliveryDeps,
  outgoing: OutgoingDelivery,
): Promise<Outcome> {
  const { delivery, url, body, sealedSecret, active } = outgoing;
  if (!active) return { error: 'The webhook was switched off.', isFinal: true };
  if (await isUnwantedTrial(store, delivery))
    return { error: 'The run is a trial, and the webhook does not ask for trials.', isFinal: true };

  const signal = AbortSignal.timeout(RESPONSE_TIMEOUT_MS);
  try {
    const secret = sealer.unseal(sealedSecret, delivery.webhookId);
    const post = { url, secret, body, deliveryId: delivery.id, event: delivery.event };
    const statusCode = await postDelivery(post, addressGuard, signal);
    if (statusCode >= 200 && statusCode < 300) return { statusCode };
    const hint = statusCode >= 300 && statusCode < 400 ? ' Redirects are not followed.' : '';
    return { statusCode, error: `The receiver answered ${statusCode}.${hint}` };
  } catch (error) {
    if (signal.aborted) return { error: `No answer came within ${RESPONSE_TIMEOUT_MS / 1000} s.` };
    // A host with several addresses fails with one error for each, and no message of its own.
    const causes = (error as Partial<AggregateError>).errors ?? [error];
    const isRefused = isConveneError(error, 'VALIDATION_ERROR');
    return { error: causes.map(messageOf).join('; '), isFinal: isRefused };
  }
}

/** Such a delivery was queued by release 0.1.0, or before the webhook's `trials` was switched off. */
async function isUnwantedTrial(store: Store, { runId, webhookId }: Delivery): Promise<boolean> {
  const run = await findRun(store, runId);
  return run !== undefined && isTrial(run.header) && !(await acceptsTrials(store, webhookId));
}
