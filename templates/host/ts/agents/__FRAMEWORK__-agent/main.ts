// Your agent. Replace the body of `review` with a call to __FRAMEWORK__.
import type { Session } from 'macp-convene/agent';
import { parseAssessment, serveSpecialist, type Assessment } from './glue.js';

const LIMIT = 500;
const PROMPT = `You review refunds. One over ${LIMIT} needs a person. Answer with one JSON object:
"recommendation" (APPROVE, REVIEW or REJECT), "confidence" (0 to 1) and "reason".`;

async function review(
  { amount }: Record<string, unknown>,
  session: Session<'macp.mode.decision.v1'>,
): Promise<Assessment> {
  if (typeof amount !== 'number')
    return { recommendation: 'REVIEW', confidence: 0, reason: 'The amount is missing.' };
  // Without CONVENE_MODEL there is no model, and the rules below decide.
  const model = session.model();
  if (model) {
    const question = { role: 'user', content: `The refund is ${amount}.` };
    return model.ask([{ role: 'system', content: PROMPT }, question], parseAssessment);
  }
  return amount > LIMIT
    ? { recommendation: 'REVIEW', confidence: 0.8, reason: `${amount} is over ${LIMIT}.` }
    : { recommendation: 'APPROVE', confidence: 0.9, reason: `${amount} is a small refund.` };
}

serveSpecialist(review);
