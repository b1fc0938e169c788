// Counts the ballots on each proposal, request, task or handoff offer.
import type { RunEvent } from './event';
import { asNumber, asObject, asText, type JsonObject } from './json';
import { isBallot, type Stance } from './stance';
import type { RunState, VoteTally } from './state';

/** Applies a `proposal.*` event to `state.policy.voteTally`. */
export function foldTallies(state: RunState, { subject, data }: RunEvent): void {
  const participantId = data.sender as string;
  const messageType = data.messageType as string;
  const tallies = state.policy.voteTally ?? [];
  const existing = tallies.find(({ proposalId }) => proposalId === subject.id);

  if (messageType === 'ApprovalRequest') {
    tallies.push(approvalTally(state, subject.id, asObject(data.decodedPayload) ?? {}));
  } else if (messageType === 'Withdraw' && existing) {
    // The runtime forgets the Accepts of a withdrawn proposal.
    existing.withdrawn = true;
    removeBallots(existing, ({ vote }) => vote === 'allow');
  } else if (isBallot(messageType)) {
    const tally = existing ?? emptyTally(state, subject.id);
    if (!existing) tallies.push(tally);
    // In proposal mode, an Accept replaces its sender's Accept of any other proposal.
    for (const other of messageType === 'Accept' ? tallies : [])
      removeBallots(other, (each) => each.participantId === participantId && each.vote === 'allow');
    removeBallots(tally, (each) => each.participantId === participantId);
    tally.ballots.push({ participantId, vote: (data.vote as Stance['vote']) ?? 'abstain' });
    recount(tally);
  } else {
    return;
  }
  state.policy.voteTally = tallies;
  assignCommitmentIds(state, tallies);
}

/** The approvals that a policy's rules ask for in quorum mode. They replace the request's number. */
export function approvalsByPolicy(
  rules: JsonObject | undefined,
  participantCount: number,
): number | undefined {
  return countFor(asObject(rules?.threshold), participantCount) || undefined;
}

/** The voters that a policy's rules ask for in decision mode. */
export function votersByPolicy(rules: JsonObject | undefined, participantCount: number): number {
  return countFor(asObject(asObject(rules?.voting)?.quorum), participantCount);
}

function countFor(rule: JsonObject | undefined, participantCount: number): number {
  const value = asNumber(rule?.value) ?? 0;
  return Math.ceil(rule?.type === 'percentage' ? (participantCount * value) / 100 : value);
}

function emptyTally({ run, policy }: RunState, proposalId: string): VoteTally {
  return {
    commitmentId: proposalId,
    proposalId,
    allow: 0,
    deny: 0,
    abstain: 0,
    threshold: thresholdOf(asObject(policy.rules?.voting) ?? {}),
    quorum: { required: votersByPolicy(policy.rules, run.participantIds?.length ?? 0), cast: 0 },
    ballots: [],
  };
}

function approvalTally(state: RunState, requestId: string, request: JsonObject): VoteTally {
  const participantCount = state.run.participantIds?.length ?? 0;
  const required =
    approvalsByPolicy(state.policy.rules, participantCount) ??
    Math.ceil(asNumber(request.requiredApprovals) ?? 0);
  return {
    ...emptyTally(state, requestId),
    threshold: participantCount > 0 ? required / participantCount : 0,
    quorum: { required, cast: 0 },
    requiredApprovals: required,
  };
}

function thresholdOf(voting: JsonObject): number {
  const algorithm = asText(voting.algorithm) ?? 'none';
  const threshold = asNumber(voting.threshold) ?? 0.5;
  if (algorithm === 'none') return 0;
  if (algorithm === 'unanimous') return 1;
  // The runtime raises a supermajority of a half or less to two thirds.
  return algorithm === 'supermajority' && threshold <= 0.5 ? 2 / 3 : threshold;
}

function removeBallots(
  tally: VoteTally,
  matches: (ballot: VoteTally['ballots'][number]) => boolean,
): void {
  if (!tally.ballots.some(matches)) return;
  tally.ballots = tally.ballots.filter((ballot) => !matches(ballot));
  recount(tally);
}

function recount(tally: VoteTally): void {
  Object.assign(tally, { allow: 0, deny: 0, abstain: 0 });
  for (const { vote } of tally.ballots) tally[vote] += 1;
  tally.quorum.cast = tally.ballots.length;
}

/**
 * Clients show one tally beside an expected commitment. The vote decides the last such commitment,
 * so the proposal with the most approvals gets its id.
 */
function assignCommitmentIds({ policy }: RunState, tallies: VoteTally[]): void {
  const expectedId = policy.expectedCommitments?.at(-1)?.commitmentId;
  if (expectedId === undefined) return;
  const leader = tallies.reduce((best, each) => (each.allow >= best.allow ? each : best));
  for (const tally of tallies)
    tally.commitmentId = tally === leader ? expectedId : tally.proposalId;
}
