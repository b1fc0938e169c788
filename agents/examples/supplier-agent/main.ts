import { z } from 'zod';
import { readJson, runAgent } from '../../sdk/node';

const orderSchema = z.object({ quantity: z.number(), listPrice: z.number() });
const termsSchema = z.object({ unitPrice: z.number() });

function bestPrice({ quantity, listPrice }: z.infer<typeof orderSchema>): number {
  const percentOff = quantity >= 500 ? 20 : quantity >= 100 ? 10 : 0;
  return Math.round(listPrice * (100 - percentOff)) / 100;
}

runAgent({
  mode: 'macp.mode.proposal.v1',
  async onMessage({ type, payload }, session) {
    if (type === 'Proposal') {
      const { proposalId, title } = payload;
      const unitPrice = bestPrice(orderSchema.parse(session.context));
      if (termsSchema.parse(readJson(payload.details)).unitPrice >= unitPrice) {
        await session.send('Accept', { proposalId, reason: 'We can supply at that price.' });
      } else {
        await session.send('CounterProposal', {
          proposalId: `${proposalId}-counter`,
          supersedesProposalId: proposalId,
          title,
          summary: `${unitPrice} a unit is our best price for this quantity.`,
          details: { unitPrice },
        });
      }
    }
    // Every party must accept a proposal, including the proposal's author.
    if (
      type === 'Accept' &&
      session
        .messages('CounterProposal')
        .some((counter) => counter.payload.proposalId === payload.proposalId)
    ) {
      await session.send('Accept', { proposalId: payload.proposalId, reason: 'Our quote stands.' });
    }
  },
});
