// Your agent. Convene starts it, and your edits apply from the next run.
import { runAgent, type Model } from 'macp-convene/agent';

const LIMIT = 500;

function review({ amount, hasReceipt }: Record<string, unknown>) {
  if (hasReceipt !== true) return { recommendation: 'REJECT', reason: 'There is no receipt.' };
  return typeof amount === 'number' && amount <= LIMIT
    ? { recommendation: 'APPROVE', reason: `It has a receipt, and is within ${LIMIT}.` }
    : { recommendation: 'REVIEW', reason: `More than ${LIMIT} needs a manager.` };
}

function askModel(model: Model, expense: Record<string, unknown>) {
  const content = `Should we repay this expense? ${JSON.stringify(expense)}
Our rules say: ${review(expense).reason}
Answer with one JSON object: "recommendation" (APPROVE, REVIEW or REJECT) and "reason".`;
  return model.ask([{ role: 'user', content }], ({ recommendation, reason }) => {
    const known = ['APPROVE', 'REVIEW', 'REJECT'].find((each) => each === recommendation);
    if (known && typeof reason === 'string') return { recommendation: known, reason };
    throw new Error('It needs "recommendation" (APPROVE, REVIEW or REJECT) and "reason".');
  });
}

runAgent({
  mode: 'macp.mode.decision.v1',
  async onMessage({ type, payload }, session) {
    if (type !== 'Proposal') return;
    const { proposalId } = payload;
    // Without CONVENE_MODEL there is no model, and the rules decide. A model's answers are recorded
    // for a restart. `session.step(name, fn)` records any other result, such as a payment's.
    const model = session.model();
    const { recommendation, reason } = model
      ? await askModel(model, session.context)
      : review(session.context);
    await session.send('Evaluation', { proposalId, recommendation, reason, confidence: 0.9 });

    // The runtime rejects evaluations after the first vote. `convene host new` generates an agent
    // that waits for the other evaluations before voting.
    const vote = recommendation === 'APPROVE' ? 'APPROVE' : 'REJECT';
    await session.send('Vote', { proposalId, vote, reason });
  },
});
