import { keySetSchema, RECEIPT_KEYS_PATH, receiptSchema } from '../../../lib/records/receipt';
import { isTerminal } from '../../../lib/run/status';
import { loadReceipt } from '../../../lib/session/receipt';
import { getRun } from '../../../lib/store/runs/find';
import { ConveneError } from '../../../lib/util/errors';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

export const receiptRoutes = defineRoutes(({ store, runtime }) => {
  return [
    route({
      method: 'get',
      path: '/runs/:id/receipt',
      summary: "Read the runtime's signed receipt for a completed run's decision",
      params: idParams,
      response: receiptSchema,
      async handle({ params: { id } }) {
        const run = await getRun(store, id);
        const receipt = await loadReceipt({ store, runtime }, run);
        if (receipt) return receipt;
        const { status } = run.progress;
        const reason =
          status === 'completed'
            ? `the runtime gives none for it. Only the standard modes have receipts, and its mode is ${run.header.plan.descriptor.session.modeName}`
            : `only a completed run has one, and its status is ${status}`;
        throw new ConveneError('RECEIPT_UNAVAILABLE', `Run ${id} has no receipt: ${reason}.`, {
          status: isTerminal(status) ? 404 : 409,
        });
      },
    }),
    route({
      method: 'get',
      path: RECEIPT_KEYS_PATH,
      summary: 'Publish the keys that receipts are checked with',
      access: 'public',
      response: keySetSchema,
      async handle() {
        const { jwksJson } = await runtime.client.call('getReceiptKeys', {}, runtime.asObserver);
        return keySetSchema.parse(JSON.parse(jwksJson));
      },
    }),
  ];
});
