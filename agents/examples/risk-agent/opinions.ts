import type { PanelMember } from '../../../lib/hosting/bootstrap';
import type { Rules } from './policy';

/** One of the other participants, and what it has said so far. */
export interface Member {
  seat: PanelMember;
  evaluation?: { recommendation: string; confidence: number; reason: string };
  vote?: { vote: string; reason: string };
  criticalObjections: string[];
}

export interface Opinion {
  participantId: string;
  role: string;
  isPerson: boolean;
  stance: 'approve' | 'review' | 'reject' | 'block';
  reason: string;
}

/** A person only votes. An agent that does not say what it sends is taken to evaluate. */
function sends({ kind, message_types = ['Evaluation'] }: PanelMember, type: string): boolean {
  return kind === 'human' ? type === 'Vote' : message_types.includes(type);
}

/** The runtime takes no evaluation after the first vote. */
export function evaluationIsOver(panel: Member[]): boolean {
  return (
    panel.some(({ vote }) => vote) ||
    panel.every(({ seat, evaluation }) => evaluation || !sends(seat, 'Evaluation'))
  );
}

export function votingIsOver(panel: Member[]): boolean {
  return panel.every(({ seat, vote }) => vote || !sends(seat, 'Vote'));
}

/** Whether the runtime would refuse any Commitment for want of a confident evaluation. */
export function lacksRequiredEvaluation(panel: Member[], { evaluation: rule }: Rules): boolean {
  return (
    rule.required_before_voting &&
    !panel.some(
      ({ evaluation }) =>
        evaluation &&
        evaluation.recommendation !== 'REVIEW' &&
        evaluation.confidence >= rule.minimum_confidence,
    )
  );
}

/** Where each member stands. Left out: a person who abstained, and a seat that only listens. */
export function opinionsOf(panel: Member[], minimumConfidence: number): Opinion[] {
  return panel.flatMap((member) => {
    const { participant_id: participantId, role, kind } = member.seat;
    const view = viewOf(member, minimumConfidence);
    return view ? [{ participantId, role, isPerson: kind === 'human', ...view }] : [];
  });
}

function viewOf(
  { seat, evaluation, vote: cast, criticalObjections }: Member,
  minimumConfidence: number,
): Pick<Opinion, 'stance' | 'reason'> | undefined {
  // Nobody waits for a vote that was not announced, so counting it would depend on timing.
  const vote = sends(seat, 'Vote') && cast?.vote !== 'ABSTAIN' ? cast : undefined;
  const reason = evaluation?.reason ?? vote?.reason ?? '';
  if (criticalObjections[0] !== undefined)
    return { stance: 'block', reason: criticalObjections[0] };
  if (evaluation?.recommendation === 'BLOCK') return { stance: 'block', reason };

  switch (vote?.vote ?? evaluation?.recommendation) {
    case 'APPROVE':
      return evaluation && evaluation.confidence < minimumConfidence
        ? { stance: 'review', reason: `Less confident than ${minimumConfidence}. ${reason}` }
        : { stance: 'approve', reason };
    case 'REJECT':
      return { stance: evaluation?.recommendation === 'REVIEW' ? 'review' : 'reject', reason };
    case 'REVIEW':
      return { stance: 'review', reason };
    default:
      return sends(seat, 'Evaluation') ? { stance: 'review', reason: 'Not heard.' } : undefined;
  }
}
