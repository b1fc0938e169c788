import { z } from 'zod';
import { readJson, runAgent } from '../../sdk/node';

const jobSchema = z.object({
  invoiceTotal: z.number(),
  deliveries: z.array(z.number()).min(1),
  tolerance: z.number(),
});

/** Amounts are added in cents to avoid floating-point error. */
const toCents = (amount: number): number => Math.round(amount * 100);

runAgent({
  mode: 'macp.mode.task.v1',
  async onMessage({ type, payload }, session) {
    if (type !== 'TaskRequest') return;
    const { taskId } = payload;
    const assignment = { taskId, assignee: session.me };
    const job = jobSchema.safeParse(readJson(payload.input)).data;
    if (!job) {
      const reason = 'Reconciling takes an invoice total, a tolerance and at least one delivery.';
      await session.send('TaskReject', { ...assignment, reason });
      return;
    }
    await session.send('TaskAccept', { ...assignment, reason: 'The records are complete.' });

    const delivered = job.deliveries.reduce((sum, value) => sum + toCents(value), 0);
    const message = `Deliveries add up to ${delivered / 100}.`;
    await session.send('TaskUpdate', { taskId, status: 'comparing', progress: 0.5, message });

    const difference = Math.abs(toCents(job.invoiceTotal) - delivered);
    if (difference <= toCents(job.tolerance)) {
      await session.send('TaskComplete', {
        ...assignment,
        summary: `The invoice matches its deliveries of ${delivered / 100}.`,
        output: { delivered: delivered / 100, difference: difference / 100 },
      });
    } else {
      const reason = `The invoice differs from its deliveries by ${difference / 100}.`;
      await session.send('TaskFail', { ...assignment, errorCode: 'TOTALS_DIFFER', reason });
    }
  },
});
