// Your agent. Convene starts it, and your edits apply from the next run.
import { runAgent } from 'macp-convene/agent';

const LIMIT = 500;

function review({ amount, hasReceipt }: Record<string, unknown>) {
  if (hasReceipt !== true) return { recommendation: 'REJECT', reason: 'There is no receipt.' };
  return typeof amount === 'number' && amount <= LIMIT
    ? { recommendation: 'APPROVE', reason: `It has a receipt, and is within ${LIMIT}.` }
    : { recommendation: 'REVIEW', reason: `More than ${LIMIT} needs a manager.` };
}

runAgent({
  mode: 'macp.mode.decision.v1',
  async onMessage({ type, payload }, session) {
    if (type !== 'Proposal') return;
    const { proposalId } = payload;
    const { recommendation, reason } = review(session.context);
    await session.send('Evaluation', { proposalId, recommendation, reason, confidence: 0.9 });

    // The runtime rejects evaluations after the first vote. `convene host new` generates an agent
    // that waits for the other evaluations before voting.
    const vote = recommendation === 'APPROVE' ? 'APPROVE' : 'REJECT';
    await session.send('Vote', { proposalId, vote, reason });
  },
});
