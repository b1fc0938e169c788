import type { Member } from './opinions';
import { carries, weightOf, type Rules } from './policy';
import type { Verdict } from './weigh';

type Vote = 'APPROVE' | 'REJECT';

interface Closing extends Verdict {
  outcomePositive: boolean;
  /** The risk agent's own vote. Absent when the runtime counts none. */
  vote?: Vote;
}

/**
 * Fits a verdict to what the runtime will accept. Its count takes in our own vote and knows no
 * middle way, so it can forbid an approval or a refusal. Either then becomes a `step_up`.
 */
export function closingFor(verdict: Verdict, panel: Member[], me: string, rules: Rules): Closing {
  const countsVotes = rules.voting.algorithm !== 'none' || rules.commitment.require_vote_quorum;
  const close = (vote: Vote, outcomePositive: boolean, obstacle?: string): Closing => ({
    ...(obstacle ? { action: 'step_up', reason: `${verdict.reason} ${obstacle}` } : verdict),
    outcomePositive,
    vote: countsVotes ? vote : undefined,
  });

  if (verdict.action === 'approve') {
    return permitted(panel, me, 'APPROVE', rules).positive
      ? close('APPROVE', true)
      : close('REJECT', false, 'The votes cast do not let the policy approve it.');
  }
  const { positive, negative } = permitted(panel, me, 'REJECT', rules);
  return positive && !negative
    ? close('REJECT', true, 'The vote carried, and the policy allows no refusal over it.')
    : close('REJECT', false);
}

function permitted(panel: Member[], me: string, myVote: Vote, rules: Rules) {
  const { voting, objection_handling: objections, commitment } = rules;
  const critical = panel.flatMap((member) => member.criticalObjections).length;
  if (objections.critical_severity_vetoes && critical >= objections.veto_threshold) {
    return { positive: false, negative: true };
  }
  if (voting.algorithm === 'none') return { positive: true, negative: true };

  const votes = [
    ...panel.map(({ seat, vote }) => ({ id: seat.participant_id, vote: vote?.vote })),
    { id: me, vote: myVote },
  ];
  const cast = (value: Vote) => votes.filter(({ vote }) => vote === value).map(({ id }) => id);
  // Under unanimity, even a participant that cannot vote stands in the way.
  const positive =
    voting.algorithm === 'unanimous'
      ? cast('APPROVE').length === votes.length
      : carries(voting, cast('APPROVE'), cast('REJECT'));
  const backed = weightOf(voting, cast('REJECT')) > 0;
  return { positive, negative: backed && (!positive || commitment.allow_decline_over_approval) };
}
