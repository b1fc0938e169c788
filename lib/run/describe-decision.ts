// How the CLI and the console put a run's votes and its decision into words.
import type { Decision } from './decision';
import type { VoteTally } from './state';

export function describeTally(tally: VoteTally): string {
  const { allow, deny, abstain, requiredApprovals, withdrawn } = tally;
  const counts = `${allow} for, ${deny} against${abstain > 0 ? `, ${abstain} abstaining` : ''}`;
  if (withdrawn) return `${counts} (withdrawn)`;
  if (requiredApprovals === undefined) return counts;
  return `${counts} (${requiredApprovals} ${requiredApprovals === 1 ? 'approval' : 'approvals'} needed)`;
}

/** One participant's ballot on each proposal. */
export function ballotsOf(
  tallies: VoteTally[],
  participantId: string,
): { proposalId: string; vote: VoteTally['ballots'][number]['vote'] }[] {
  return tallies.flatMap(({ proposalId, ballots }) =>
    ballots
      .filter((ballot) => ballot.participantId === participantId)
      .map(({ vote }) => ({ proposalId, vote })),
  );
}

/** Undefined unless the decision is flagged as unexpected. */
export function describeUnexpected(
  decision: Pick<Decision, 'action' | 'unexpected' | 'expectedDecisionKinds'> | undefined,
): string | undefined {
  if (!decision?.unexpected) return undefined;
  const kinds = decision.expectedDecisionKinds?.join(', ');
  return `"${decision.action}" is not one of the scenario's expectedDecisionKinds: ${kinds}.`;
}
