import { keySetSchema, RECEIPT_KEYS_PATH, receiptSchema } from '../../../lib/records/receipt';
import { sealSchema } from '../../../lib/records/seal';
import { isTerminal } from '../../../lib/run/status';
import { loadReceipt, loadSeal } from '../../../lib/session/receipt';
import { publishedKeys } from '../../../lib/session/seal/keys';
import { getRun } from '../../../lib/store/runs/find';
import { ConveneError } from '../../../lib/util/errors';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

export const receiptRoutes = defineRoutes((services) => {
  const { store } = services;
  return [
    route({
      method: 'get',
      path: '/runs/:id/receipt',
      summary: "Read the runtime's signed receipt for a completed run's decision",
      params: idParams,
      response: receiptSchema,
      async handle({ params: { id } }) {
        const run = await getRun(store, id);
        const receipt = await loadReceipt(services, run);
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
      path: '/runs/:id/seal',
      summary: "Read Convene's signature on a completed run's whole case",
      params: idParams,
      response: sealSchema,
      async handle({ params: { id } }) {
        const run = await getRun(store, id);
        const stored = await loadSeal(services, run);
        if (stored) return stored.seal;
        const { status } = run.progress;
        const reason =
          status === 'completed'
            ? 'it was started by Convene 0.1.0'
            : `only a completed run has one, and its status is ${status}`;
        throw new ConveneError('RECEIPT_UNAVAILABLE', `Run ${id} has no seal: ${reason}.`, {
          status: isTerminal(status) ? 404 : 409,
        });
      },
    }),
    route({
      method: 'get',
      path: RECEIPT_KEYS_PATH,
      summary: 'Publish the keys that receipts and seals are checked with',
      access: 'public',
      response: keySetSchema,
      handle: () => publishedKeys(services),
    }),
  ];
});
