import type { RunEvent } from './event';
import { foldTallies } from './fold-tallies';
import { asNumber, asObject, asText, asTexts, pushRecent } from './json';
import { DEFAULT_POLICY } from './observation';
import { panelDecisionOf } from './panel/result';
import { approvalShare, unexpectedDecisionOf } from './progress';
import { isBallot, type Stance } from './stance';
import type { RunState } from './state';

type Decision = NonNullable<RunState['decision']['current']>;

/** Applies an event to `state.decision` and `state.policy`. */
export function foldDecision(state: RunState, event: RunEvent): void {
  const { policy } = state;
  const { type, data, ts } = event;
  switch (type) {
    case 'session.bound':
      policy.policyVersion = asText(data.policyVersion) ?? DEFAULT_POLICY;
      policy.policyDescription = asText(asObject(data.policy)?.description);
      policy.rules = asObject(asObject(data.policy)?.rules);
      policy.expectedCommitments = data.expectedCommitments as typeof policy.expectedCommitments;
      policy.quorumStatus = 'pending';
      break;
    case 'proposal.created':
    case 'proposal.updated':
      foldStance(state, event);
      foldTallies(state, event);
      break;
    case 'decision.finalized':
      foldCommitment(state, event);
      break;
    case 'policy.commitment.evaluated': {
      const evaluation = {
        commitmentId: asText(data.commitmentId) ?? event.subject.id,
        decision: data.decision === 'allow' ? ('allow' as const) : ('deny' as const),
        reasons: asTexts(data.reasons),
      };
      pushRecent(policy.commitmentEvaluations, { ...evaluation, ts }, 50);
      break;
    }
    case 'run.failed':
    case 'run.cancelled':
      policy.quorumStatus = 'failed';
      break;
  }
}

function currentDecision(state: RunState, action: string): Decision {
  const { prompt } = state.run;
  return (state.decision.current ??= { action, finalized: false, prompt, proposals: [] });
}

function foldStance(state: RunState, { subject, data, ts }: RunEvent): void {
  const { action, confidence, reasons, vote } = data as unknown as Stance;
  const participantId = data.sender as string;
  const messageType = data.messageType as string;
  const decision = currentDecision(state, subject.id);
  decision.action = decision.proposalId = subject.id;
  const stance = { participantId, action, confidence, reasons, ts, vote, messageType };
  pushRecent(decision.proposals, { ...stance, proposalId: subject.id }, 50);

  const voter = state.participants.find((p) => p.participantId === participantId);
  if (!voter || !isBallot(messageType)) return;
  voter.vote = vote ?? 'abstain';
  decision.confidence = approvalShare(state.participants);
}

function foldCommitment(state: RunState, { subject, data, ts }: RunEvent): void {
  const { policy } = state;
  const action = data.action as string;
  const outcomePositive = data.outcomePositive === true;
  const supersedes = asObject(asObject(data.decodedPayload)?.supersedes);
  Object.assign(currentDecision(state, action), {
    action,
    finalized: true,
    reasons: asTexts(data.reasons),
    proposalId: subject.id,
    outcomePositive,
    resolvedAt: ts,
    resolvedBy: asText(data.sender),
    ...panelDecisionOf(data),
    ...unexpectedDecisionOf(data),
    ...(data.basis !== undefined && { confidence: asNumber(data.confidence) }),
    supersedes: supersedes && {
      sessionId: asText(supersedes.sessionId) ?? '',
      commitmentHash: asText(supersedes.commitmentHash) ?? '',
    },
  } satisfies Partial<Decision>);

  policy.resolvedAt = ts;
  policy.outcomePositive = outcomePositive;
  policy.quorumStatus = outcomePositive ? 'reached' : 'failed';
  // The runtime delivers only Commitments that the policy allows, so this one was allowed.
  const reasons = [`The runtime accepted it under ${policy.policyVersion}.`];
  const evaluation = { commitmentId: subject.id, decision: 'allow' as const, reasons, ts };
  pushRecent(policy.commitmentEvaluations, evaluation, 50);
}
