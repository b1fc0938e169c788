import { z } from 'zod';
import { readJson, runAgent, type Session } from '../../sdk/node';

type Negotiation = Session<'macp.mode.proposal.v1'>;

const budgetSchema = z.object({ budget: z.number() });
const termsSchema = z.object({ unitPrice: z.number() });

function priceOf(proposalId: string, session: Negotiation): number {
  const offers = [...session.messages('Proposal'), ...session.messages('CounterProposal')];
  const offer = offers.find(({ payload }) => payload.proposalId === proposalId);
  return termsSchema.parse(offer && readJson(offer.payload.details)).unitPrice;
}

async function respondToOffer(proposalId: string, session: Negotiation): Promise<void> {
  const price = priceOf(proposalId, session);
  const { budget } = budgetSchema.parse(session.context);
  if (price <= budget) {
    await session.send('Accept', { proposalId, reason: `${price} a unit is within budget.` });
  } else {
    const reason = `${price} a unit is over the budget of ${budget}.`;
    await session.send('Reject', { proposalId, terminal: true, reason });
  }
}

function allAccept(proposalId: string, session: Negotiation): boolean {
  const accepts = session
    .messages('Accept')
    .filter(({ payload }) => payload.proposalId === proposalId);
  return session.participants.every((party) => accepts.some(({ sender }) => sender === party));
}

runAgent({
  mode: 'macp.mode.proposal.v1',
  async onMessage({ type, payload, sender }, session) {
    if (type === 'Reject' && payload.terminal) {
      const reason = payload.reason || `${sender} walked away.`;
      await session.commit({ action: 'proposal.rejected', outcomePositive: false, reason });
    } else if (type === 'Accept' && allAccept(payload.proposalId, session)) {
      const reason = `Agreed on ${priceOf(payload.proposalId, session)} a unit.`;
      await session.commit({ action: 'proposal.accepted', outcomePositive: true, reason });
    } else if (type === 'CounterProposal' || (type === 'Accept' && sender !== session.me)) {
      await respondToOffer(payload.proposalId, session);
    }
  },
});
