import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { deliverySchema, WEBHOOK_EVENTS, webhookSchema } from '../../lib/records/webhook';
import { runModeSchema } from '../../lib/run/descriptor';
import { getOutgoingDelivery, listDeliveries, markDue } from '../../lib/store/webhook-deliveries';
import {
  addWebhook,
  getWebhook,
  listWebhooks,
  removeWebhook,
  updateWebhook,
} from '../../lib/store/webhooks';
import {
  DELIVERY_WORKFLOW,
  deliveryWorkflowId,
  redeliverSignal,
} from '../../lib/temporal/contract';
import { ConveneError, isConveneError } from '../../lib/util/errors';
import { didYouMean } from '../../lib/util/nearest-name';
import { permittedAddresses } from '../../lib/webhooks/address-guard';
import { enumList, idParams, integerParam, uuid } from '../http/params';
import { defineRoutes, route } from '../http/route';

const DNS_TIMEOUT_MS = 2000;

const url = z
  .url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL', abort: true })
  .max(2000)
  .regex(/^\P{Cc}*$/u, 'must hold no control characters')
  .refine((text) => !new URL(text).username && !new URL(text).password, {
    error: 'must hold no user name or password, as it is shown to every reader',
  });
const secret = z.string().min(1, 'must not be empty').max(1000);
const eventName = z.enum(WEBHOOK_EVENTS, {
  error: ({ input }) =>
    `unknown event ${JSON.stringify(input)}${didYouMean(String(input), WEBHOOK_EVENTS)}; ` +
    `allowed: ${WEBHOOK_EVENTS.join(', ')}`,
});
const unique = <Item>(items: Item[]): Item[] => [...new Set(items)];
const events = z.array(eventName).transform(unique);
// Not looked up in the catalog: a webhook may be registered before its scenario is deployed.
const scenarioRef = z
  .string()
  .max(500)
  .regex(/^[^/@]+\/[^/@]+(@[^/@]+)?$/, {
    error: ({ input }) =>
      `${JSON.stringify(input)} is not a scenario ref; write pack/scenario or pack/scenario@version`,
  })
  .refine((ref) => !ref.includes('*'), 'takes no wildcards; list each scenario')
  .refine((ref) => !/\.ya?ml$/.test(ref), 'must be a ref such as panels/refund, not a file name');
const scenarios = z.array(scenarioRef).max(100).transform(unique);
const modes = z.array(runModeSchema).transform(unique);

export const webhookRoutes = defineRoutes(({ store, sealer, addressGuard, temporal }) => {
  /** Rejects a forbidden address early. DNS failures are ignored: each delivery checks again. */
  async function checkTarget(target: string): Promise<void> {
    const timeoutSignal = AbortSignal.timeout(DNS_TIMEOUT_MS);
    await permittedAddresses(new URL(target), addressGuard, timeoutSignal).catch(
      (error: unknown) => {
        if (isConveneError(error)) throw error;
      },
    );
  }

  return [
    route({
      method: 'get',
      path: '/webhooks',
      summary: 'List webhooks',
      response: z.array(webhookSchema),
      handle: () => listWebhooks(store),
    }),
    route({
      method: 'post',
      path: '/webhooks',
      summary: 'Register a webhook',
      body: z.strictObject({
        url,
        secret,
        events: events.default([]),
        scenarios: scenarios.default([]),
        modes: modes.default([]),
        trials: z.boolean().default(false),
        active: z.boolean().default(true),
      }),
      response: webhookSchema,
      async handle({ body: { secret, ...settings }, audit }) {
        await checkTarget(settings.url);
        const id = randomUUID();
        await addWebhook(store, id, { ...settings, sealedSecret: sealer.seal(secret, id) });
        // Only the host is logged: the path may be a credential, and the log outlasts the webhook.
        await audit('webhook.create', id, { host: new URL(settings.url).host });
        return getWebhook(store, id);
      },
    }),
    route({
      method: 'get',
      path: '/webhooks/:id',
      summary: 'Read a webhook',
      params: idParams,
      response: webhookSchema,
      handle: ({ params }) => getWebhook(store, params.id),
    }),
    route({
      method: 'patch',
      path: '/webhooks/:id',
      summary: 'Change a webhook, or switch it on or off',
      params: idParams,
      body: z
        .strictObject({
          url,
          secret,
          events,
          scenarios,
          modes,
          trials: z.boolean(),
          active: z.boolean(),
        })
        .partial(),
      response: webhookSchema,
      async handle({ params: { id }, body, audit }) {
        const { secret, ...settings } = body;
        if (settings.url) await checkTarget(settings.url);
        const sealedSecret = secret && sealer.seal(secret, id);
        await updateWebhook(store, id, { ...settings, sealedSecret });
        const webhook = await getWebhook(store, id);
        await audit('webhook.update', id, { changed: Object.keys(body) });
        return webhook;
      },
    }),
    route({
      method: 'delete',
      path: '/webhooks/:id',
      summary: 'Delete a webhook and its deliveries',
      params: idParams,
      status: 204,
      async handle({ params: { id }, audit }) {
        if (await removeWebhook(store, id)) await audit('webhook.delete', id);
      },
    }),
    route({
      method: 'get',
      path: '/webhooks/:id/deliveries',
      summary: "List a webhook's deliveries, newest first",
      params: idParams,
      query: z.object({
        status: enumList(deliverySchema.shape.status.options).optional(),
        runId: uuid.optional(),
        limit: integerParam(1, 200).default(50),
        offset: integerParam(0).default(0),
      }),
      response: z.object({ data: z.array(deliverySchema), total: z.number().int() }),
      async handle({ params: { id }, query }) {
        await getWebhook(store, id);
        return listDeliveries(store, id, query);
      },
    }),
    route({
      method: 'post',
      path: '/webhooks/:id/deliveries/:deliveryId/redeliver',
      summary: 'Send a delivery again now, with the same id and body',
      params: idParams.extend({ deliveryId: uuid }),
      status: 202,
      response: deliverySchema,
      async handle({ params: { id, deliveryId }, audit }) {
        const { delivery, active } = await getOutgoingDelivery(store, id, deliveryId);
        if (!active) throw new ConveneError('CONFLICT', `Switch the webhook ${id} on first.`);
        await temporal.call(({ workflow }) =>
          workflow.signalWithStart(DELIVERY_WORKFLOW, {
            workflowId: deliveryWorkflowId(deliveryId),
            taskQueue: temporal.taskQueue,
            args: [deliveryId],
            signal: redeliverSignal,
          }),
        );
        await markDue(store, delivery);
        await audit('webhook.redeliver', id, { deliveryId });
        return (await getOutgoingDelivery(store, id, deliveryId)).delivery;
      },
    }),
  ];
});
