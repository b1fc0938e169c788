import type { Member } from './opinions';
import { votePasses, weightOf, type Rules } from './policy';
import type { Verdict } from './verdict';

type Vote = 'APPROVE' | 'REJECT';

interface FinalDecision extends Verdict {
  outcomePositive: boolean;
  /** The risk agent's own vote. Absent when the policy does not count votes. */
  vote?: Vote;
}

/**
 * Adjusts a verdict so that the runtime accepts the Commitment. The runtime's tally includes the
 * risk agent's vote and has no "review" option, so the tally can forbid a positive or a negative
 * outcome. A forbidden verdict becomes `step_up`.
 */
export function finalDecisionFor(
  verdict: Verdict,
  panel: Member[],
  me: string,
  rules: Rules,
): FinalDecision {
  const countsVotes = rules.voting.algorithm !== 'none' || rules.commitment.require_vote_quorum;
  const decide = (vote: Vote, outcomePositive: boolean, stepUpReason?: string): FinalDecision => ({
    ...(stepUpReason
      ? { action: 'step_up', reason: `${verdict.reason} ${stepUpReason}` }
      : verdict),
    outcomePositive,
    vote: countsVotes ? vote : undefined,
  });

  if (verdict.action === 'approve') {
    return allowedOutcomes(panel, me, 'APPROVE', rules).positive
      ? decide('APPROVE', true)
      : decide('REJECT', false, 'The votes cast do not let the policy approve it.');
  }
  const { positive, negative } = allowedOutcomes(panel, me, 'REJECT', rules);
  return positive && !negative
    ? decide('REJECT', true, 'The vote carried, and the policy allows no refusal over it.')
    : decide('REJECT', false);
}

function allowedOutcomes(panel: Member[], me: string, myVote: Vote, rules: Rules) {
  const { voting, objection_handling: objections, commitment } = rules;
  const criticalCount = panel.flatMap((member) => member.criticalObjections).length;
  if (objections.critical_severity_vetoes && criticalCount >= objections.veto_threshold) {
    return { positive: false, negative: true };
  }
  if (voting.algorithm === 'none') return { positive: true, negative: true };

  const votes = [
    ...panel.map(({ seat, vote }) => ({ id: seat.participant_id, vote: vote?.vote })),
    { id: me, vote: myVote },
  ];
  const votersFor = (value: Vote) => votes.filter(({ vote }) => vote === value).map(({ id }) => id);
  // Unanimity needs an approval from every participant, including any that cannot vote.
  const positive =
    voting.algorithm === 'unanimous'
      ? votersFor('APPROVE').length === votes.length
      : votePasses(voting, votersFor('APPROVE'), votersFor('REJECT'));
  const hasRejectVote = weightOf(voting, votersFor('REJECT')) > 0;
  return {
    positive,
    negative: hasRejectVote && (!positive || commitment.allow_decline_over_approval),
  };
}
