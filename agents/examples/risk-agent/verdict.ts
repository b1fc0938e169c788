import type { Opinion } from './opinions';
import { votePasses, type Policy, type Voting } from './policy';

export interface Verdict {
  action: 'approve' | 'step_up' | 'decline';
  reason: string;
}

const STANCE_VERBS = {
  approve: 'approves',
  review: 'asks for review',
  reject: 'rejects',
  block: 'blocks',
};

/**
 * Approves if the vote passes, steps up if it could pass after a review, and otherwise declines.
 */
export function computeVerdict(opinions: Opinion[], { voting, veto }: Policy): Verdict {
  const idsWithStance = (stance: Opinion['stance'], among = opinions) =>
    among.filter((each) => each.stance === stance).map((each) => each.participantId);
  const people = opinions.filter(({ isPerson }) => isPerson);
  const [approving, unsure, blocking] = [
    idsWithStance('approve'),
    idsWithStance('review'),
    idsWithStance('block'),
  ];
  const opposed = [...idsWithStance('reject'), ...blocking];
  const tally = `${approving.length} of ${opinions.length} approve`;
  const requirement = describeThreshold(voting);

  const vetoing = idsWithStance(
    'block',
    opinions.filter(({ role }) => !veto?.roles.length || veto.roles.includes(role)),
  );
  if (veto && vetoing.length >= veto.threshold) {
    return { action: 'decline', reason: `Vetoed by ${vetoing.join(' and ')}.` };
  }
  if (idsWithStance('reject', people).length > 0) {
    return {
      action: 'decline',
      reason: `Rejected by ${idsWithStance('reject', people).join(' and ')}.`,
    };
  }
  if (!votePasses(voting, [...approving, ...unsure], opposed)) {
    return opposed.length > 0
      ? { action: 'decline', reason: `${tally}, and too many are opposed to reach ${requirement}.` }
      : { action: 'step_up', reason: 'Nobody whose vote counts has judged the proposal.' };
  }
  // A person's approval counts as the review that other members asked for.
  if (people.length > 0) {
    const names = idsWithStance('approve', people).join(' and ');
    return { action: 'approve', reason: `Reviewed and approved by ${names}.` };
  }
  if (!votePasses(voting, approving, [...unsure, ...opposed])) {
    return { action: 'step_up', reason: `${tally}: short of ${requirement} without a review.` };
  }
  if (blocking.length > 0) {
    return { action: 'step_up', reason: `${tally}, but a block must be reviewed first.` };
  }
  return { action: 'approve', reason: `${tally}, which meets ${requirement}.` };
}

export function describeOpinion({ participantId, stance, reason }: Opinion): string {
  return `${participantId} ${STANCE_VERBS[stance]}${reason ? `: ${reason}` : '.'}`;
}

function describeThreshold({ algorithm, threshold }: Voting): string {
  if (algorithm === 'unanimous') return 'unanimity';
  if (!['majority', 'supermajority', 'weighted'].includes(algorithm)) return 'a simple majority';
  return `the ${Math.round(threshold * 100)}% ${algorithm} threshold`;
}
