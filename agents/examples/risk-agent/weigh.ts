import type { Opinion } from './opinions';
import { carries, type Policy, type Voting } from './policy';

export interface Verdict {
  action: 'approve' | 'step_up' | 'decline';
  reason: string;
}

const SAYS = {
  approve: 'approves',
  review: 'asks for review',
  reject: 'rejects',
  block: 'blocks',
};

/** Approves what carries, steps up what a review could still carry, and declines the rest. */
export function weigh(opinions: Opinion[], { voting, veto }: Policy): Verdict {
  const who = (stance: Opinion['stance'], among = opinions) =>
    among.filter((each) => each.stance === stance).map((each) => each.participantId);
  const people = opinions.filter(({ isPerson }) => isPerson);
  const [approving, unsure, blocking] = [who('approve'), who('review'), who('block')];
  const opposed = [...who('reject'), ...blocking];
  const count = `${approving.length} of ${opinions.length} approve`;
  const bar = describeBar(voting);

  const vetoing = who(
    'block',
    opinions.filter(({ role }) => !veto?.roles.length || veto.roles.includes(role)),
  );
  if (veto && vetoing.length >= veto.threshold) {
    return { action: 'decline', reason: `Vetoed by ${vetoing.join(' and ')}.` };
  }
  if (who('reject', people).length > 0) {
    return { action: 'decline', reason: `Rejected by ${who('reject', people).join(' and ')}.` };
  }
  if (!carries(voting, [...approving, ...unsure], opposed)) {
    return opposed.length > 0
      ? { action: 'decline', reason: `${count}, and too many are opposed to reach ${bar}.` }
      : { action: 'step_up', reason: 'Nobody whose vote counts has judged the proposal.' };
  }
  // A person's approval is the review that the others asked for.
  if (people.length > 0) {
    const names = who('approve', people).join(' and ');
    return { action: 'approve', reason: `Reviewed and approved by ${names}.` };
  }
  if (!carries(voting, approving, [...unsure, ...opposed])) {
    return { action: 'step_up', reason: `${count}: short of ${bar} without a review.` };
  }
  if (blocking.length > 0) {
    return { action: 'step_up', reason: `${count}, but a block must be reviewed first.` };
  }
  return { action: 'approve', reason: `${count}, which meets ${bar}.` };
}

export function describeOpinion({ participantId, stance, reason }: Opinion): string {
  return `${participantId} ${SAYS[stance]}${reason ? `: ${reason}` : '.'}`;
}

function describeBar({ algorithm, threshold }: Voting): string {
  if (algorithm === 'unanimous') return 'unanimity';
  if (!['majority', 'supermajority', 'weighted'].includes(algorithm)) return 'a simple majority';
  return `the ${Math.round(threshold * 100)}% ${algorithm} threshold`;
}
