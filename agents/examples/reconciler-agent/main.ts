import { z } from 'zod';
import { readJson, runAgent } from '../../sdk/node';

const jobSchema = z.object({
  invoiceTotal: z.number(),
  deliveries: z.array(z.number()).min(1),
  tolerance: z.number(),
});

/** Sums are taken in cents, where they are exact. */
const cents = (amount: number): number => Math.round(amount * 100);

runAgent({
  mode: 'macp.mode.task.v1',
  async onMessage({ type, payload }, session) {
    if (type !== 'TaskRequest') return;
    const { taskId } = payload;
    const mine = { taskId, assignee: session.me };
    const job = jobSchema.safeParse(readJson(payload.input)).data;
    if (!job) {
      const reason = 'Reconciling takes an invoice total, a tolerance and at least one delivery.';
      await session.send('TaskReject', { ...mine, reason });
      return;
    }
    await session.send('TaskAccept', { ...mine, reason: 'The records are complete.' });

    const delivered = job.deliveries.reduce((sum, value) => sum + cents(value), 0);
    const message = `Deliveries add up to ${delivered / 100}.`;
    await session.send('TaskUpdate', { taskId, status: 'comparing', progress: 0.5, message });

    const difference = Math.abs(cents(job.invoiceTotal) - delivered);
    if (difference <= cents(job.tolerance)) {
      await session.send('TaskComplete', {
        ...mine,
        summary: `The invoice matches its deliveries of ${delivered / 100}.`,
        output: { delivered: delivered / 100, difference: difference / 100 },
      });
    } else {
      const reason = `The invoice differs from its deliveries by ${difference / 100}.`;
      await session.send('TaskFail', { ...mine, errorCode: 'TOTALS_DIFFER', reason });
    }
  },
});
