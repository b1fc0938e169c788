// Decides when a person is asked for a ballot. Shared by the journal, workflow and ballot route.
import type { EventDraft } from './event';
import type { RunHeader } from './header';
import type { Seat } from './plan';
import type { ParticipantTally, RunProgress } from './progress';
import { isBallot } from './stance';
import { isTerminal } from './status';

export const QUORUM_MODE = 'macp.mode.quorum.v1';

export function owesBallot({ askedAt, vote }: Pick<ParticipantTally, 'askedAt' | 'vote'>): boolean {
  return askedAt !== undefined && !vote;
}

/** The people who have been asked for a ballot and can still give it. */
export function waitingPeople({ status, participants }: RunProgress): ParticipantTally[] {
  return isTerminal(status) ? [] : participants.filter(owesBallot);
}

/** An `approval.requested` event for each person not yet asked, once no agent is awaited. */
export function dueApprovalRequests(
  { plan }: RunHeader,
  progress: RunProgress,
  ts: string,
): EventDraft[] {
  const { scenario, descriptor } = plan;
  const { status, session, proposalId, participants } = progress;
  if (!scenario || !session || proposalId === undefined || status !== 'running') return [];
  const tallyOf = (seat: Seat) => participants.find(({ id }) => id === seat.participantId);

  const unasked = scenario.seats.filter(
    (seat) => seat.kind === 'human' && !tallyOf(seat)?.askedAt && !tallyOf(seat)?.vote,
  );
  if (unasked.length === 0) return [];

  const isQuorum = descriptor.session.modeName === QUORUM_MODE;
  // The runtime accepts no Evaluation after the first Vote.
  const canEvaluate = !isQuorum && !participants.some(({ vote }) => vote);
  function isAwaited(agent: Seat): boolean {
    const { finished, confidence, vote } = tallyOf(agent) ?? {};
    const isInitiator = agent.participantId === scenario?.initiator;
    const sends = agent.messageTypes ?? (isInitiator ? [] : [isQuorum ? 'Approve' : 'Evaluation']);
    const owesEvaluation = canEvaluate && sends.includes('Evaluation') && confidence === undefined;
    // An initiator may vote last, after the people.
    const owesVote = !isInitiator && sends.some(isBallot) && !vote;
    return !finished && (owesEvaluation || owesVote);
  }
  if (scenario.seats.some((seat) => seat.kind !== 'human' && isAwaited(seat))) return [];

  return unasked.map(({ participantId, role, displayName, allowedKeys }) => ({
    ts,
    type: 'approval.requested',
    subject: { kind: 'participant', id: participantId },
    data: {
      participantId,
      role,
      displayName,
      allowedKeys,
      proposalId,
      scenarioRef: scenario.scenarioRef,
      title: scenario.title,
      expiresAt: new Date(session.expiresAtUnixMs).toISOString(),
    },
  }));
}
