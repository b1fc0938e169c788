// Your agent. Replace the body of `review` with a call to __FRAMEWORK__.
import { serveSpecialist, type Assessment } from './glue.js';

const LIMIT = 500;

function review({ amount }: Record<string, unknown>): Assessment {
  if (typeof amount !== 'number')
    return { recommendation: 'REVIEW', confidence: 0, reason: 'The amount is missing.' };
  return amount > LIMIT
    ? { recommendation: 'REVIEW', confidence: 0.8, reason: `${amount} is over ${LIMIT}.` }
    : { recommendation: 'APPROVE', confidence: 0.9, reason: `${amount} is a small refund.` };
}

serveSpecialist(review);
