import type { PanelMember } from '../../../lib/hosting/bootstrap';
import type { Rules } from './policy';

/** Another participant on the panel, with the messages it has sent so far. */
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

/**
 * Whether a seat is expected to send a message type. A person only votes. An agent that declares no
 * message types is assumed to evaluate.
 */
function isExpectedToSend(
  { kind, message_types = ['Evaluation'] }: PanelMember,
  type: string,
): boolean {
  return kind === 'human' ? type === 'Vote' : message_types.includes(type);
}

/** True when all evaluations are in, or after the first vote, when the runtime accepts no more. */
export function evaluationIsOver(panel: Member[]): boolean {
  return (
    panel.some(({ vote }) => vote) ||
    panel.every(({ seat, evaluation }) => evaluation || !isExpectedToSend(seat, 'Evaluation'))
  );
}

export function votingIsOver(panel: Member[]): boolean {
  return panel.every(({ seat, vote }) => vote || !isExpectedToSend(seat, 'Vote'));
}

/** Whether the runtime would reject every Commitment because no evaluation is confident enough. */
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

/** Each member's stance. Omits people who abstained and seats that neither evaluate nor vote. */
export function opinionsOf(panel: Member[], minimumConfidence: number): Opinion[] {
  return panel.flatMap((member) => {
    const { participant_id: participantId, role, kind } = member.seat;
    const stance = stanceOf(member, minimumConfidence);
    return stance ? [{ participantId, role, isPerson: kind === 'human', ...stance }] : [];
  });
}

function stanceOf(
  { seat, evaluation, vote: castVote, criticalObjections }: Member,
  minimumConfidence: number,
): Pick<Opinion, 'stance' | 'reason'> | undefined {
  // Ignore a vote from a seat that does not declare Vote: nobody waits for such a vote, so counting
  // it would make the result depend on timing.
  const vote =
    isExpectedToSend(seat, 'Vote') && castVote?.vote !== 'ABSTAIN' ? castVote : undefined;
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
      return isExpectedToSend(seat, 'Evaluation')
        ? { stance: 'review', reason: 'Not heard.' }
        : undefined;
  }
}
