// Finds the refusals whose only cause is that the initiator, like most chairs, cast no vote.
import { approvalsByPolicy, votersByPolicy } from '../run/fold-tallies';
import type { JsonObject } from '../run/json';
import { QUORUM_MODE } from '../run/people';
import type { RunState, VoteTally } from '../run/state';
import type { WhatIf } from './response';

type MissingVote = Required<Pick<WhatIf, 'onlyMissingVoter' | 'explanation'>>;

/** The runtime refuses with this, and no reasons, when a quorum has too few approvals. */
const NOT_READY = 'INVALID_ENVELOPE';

/** Whether {@link explainMissingVote} could apply. It saves reading the run's state. */
export function mayLackOnlyOneVote({ verdict, reasons, refusedMessages }: WhatIf): boolean {
  return (
    verdict === 'refused' &&
    reasons.length > 0 &&
    reasons.every((reason) => causeOf(reason) !== undefined) &&
    refusedMessages.every(({ messageType }) => messageType === 'Commitment')
  );
}

/** Undefined unless all others voted, and the initiator's vote would remove every reason. */
export function explainMissingVote(
  result: WhatIf,
  { run, policy }: RunState,
  candidateRules: JsonObject,
): MissingVote | undefined {
  const { initiator = '', participantIds = [], modeName } = run;
  const others = participantIds.filter((id) => id !== initiator);
  const ballots = (policy.voteTally ?? []).flatMap((tally) => tally.ballots);
  const voters = idsOf(ballots);
  const isOnlyNonVoter =
    participantIds.includes(initiator) &&
    !voters.has(initiator) &&
    others.length > 0 &&
    others.every((id) => voters.has(id));
  if (!mayLackOnlyOneVote(result) || !isOnlyNonVoter) return undefined;

  const total = participantIds.length;
  const approvers = idsOf(ballots.filter(({ vote }) => vote === 'allow'));
  const othersApproved =
    others.every((id) => approvers.has(id)) && ballots.every(({ vote }) => vote !== 'deny');
  const isRemovedByVote = {
    unanimity: othersApproved,
    voters: votersByPolicy(candidateRules, total) <= total,
    approvals:
      modeName === QUORUM_MODE &&
      result.outcomePositive === true &&
      othersApproved &&
      approvalsByPolicy(candidateRules, total) === total,
  };
  if (!result.reasons.every((reason) => isRemovedByVote[causeOf(reason)!])) return undefined;
  return {
    onlyMissingVoter: initiator,
    explanation:
      `The only reason is that the initiator, ${initiator}, never voted. This policy needs its ` +
      `vote too, and every other participant ${othersApproved ? 'approved' : 'voted'}.`,
  };
}

function causeOf(reason: string): 'unanimity' | 'voters' | 'approvals' | undefined {
  if (reason.startsWith('unanimous vote failed')) return 'unanimity';
  if (reason.startsWith('vote quorum not met')) return 'voters';
  return reason === NOT_READY ? 'approvals' : undefined;
}

function idsOf(ballots: VoteTally['ballots']): Set<string> {
  return new Set(ballots.map(({ participantId }) => participantId));
}
