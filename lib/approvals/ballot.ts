import { SessionState } from '../macp/generated/macp/v1/envelope_pb';
import { payloadTypeName } from '../macp/payloads';
import { isRefusal } from '../macp/runtime-errors';
import type { RunHeader } from '../run/header';
import { QUORUM_MODE } from '../run/people';
import type { KickoffMessage, Seat } from '../run/plan';
import type { StoredRun } from '../run/record';
import { isTerminal } from '../run/status';
import { wellFormed } from '../scenario/panels/answer';
import { sendStep } from '../session/opening';
import type { RuntimeAccess } from '../session/runtime-access';
import { readRunEventsOfType } from '../store/events/read';
import { addPendingBallot, confirmBallot, removePendingBallot } from '../store/runs/people-audit';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import type { Ballot, Proposal } from './approval';
import { mayReview, type Answerer } from './review';

const QUORUM_MESSAGES = { approve: 'Approve', reject: 'Reject', abstain: 'Abstain' };

const REFUSALS = {
  already_cast: 'it has been cast, and cannot be changed',
  too_late: 'the session has ended',
  suspended: 'the run is suspended. Resume it first',
  too_early: 'the agents have not all had their say. Wait until the seat is in GET /approvals',
};

export function mayFill(caller: Answerer, { allowedKeys }: Seat): boolean {
  return mayReview(caller, { by: allowedKeys });
}

export function hasVoted({ progress }: StoredRun, participantId: string): boolean {
  return progress.participants.some(({ id, vote }) => id === participantId && vote);
}

export async function listProposals(store: Store, runId: string): Promise<Proposal[]> {
  const events = await readRunEventsOfType(store, runId, 'proposal.created');
  return events.map(({ subject, data }) => ({
    proposalId: subject.id,
    participantId: String(data.sender),
    option: String(data.action),
  }));
}

/**
 * Sends a person's ballot under the seat's identity, writes its audit entry, and returns its
 * proposal's id. If two calls race for a seat, one throws.
 */
export async function castBallot(
  { runtime, store }: { runtime: RuntimeAccess; store: Store },
  run: StoredRun,
  {
    participantId,
    caller,
    requestId,
  }: { participantId: string; caller: Answerer; requestId?: string },
  ballot: Ballot,
): Promise<string> {
  const { header, progress } = run;
  const seat = getHumanSeat(run, participantId);
  if (!mayFill(caller, seat)) {
    const message =
      `The seat "${participantId}" is limited to the keys named ${seat.allowedKeys?.join(', ')} ` +
      `in AUTH_API_KEYS, and this request came from "${caller.name}".`;
    throw new ConveneError('FORBIDDEN', message);
  }

  const ballotRefused = (why: keyof typeof REFUSALS): ConveneError =>
    new ConveneError('CONFLICT', `The ballot of "${participantId}" is refused: ${REFUSALS[why]}.`, {
      metadata: { why },
    });
  if (hasVoted(run, participantId)) throw ballotRefused('already_cast');
  if (isTerminal(progress.status)) throw ballotRefused('too_late');
  if (!progress.participants.some(({ id, askedAt }) => id === participantId && askedAt)) {
    throw ballotRefused(progress.status === 'suspended' ? 'suspended' : 'too_early');
  }

  const { modeName } = header.plan.descriptor.session;
  const { vote } = ballot;
  const reason = wellFormed(ballot.reason);
  const proposalId = chooseProposal(await listProposals(store, header.runId), ballot.proposalId);
  const { messageType, payload } =
    modeName === QUORUM_MODE
      ? { messageType: QUORUM_MESSAGES[vote], payload: { requestId: proposalId, reason } }
      : { messageType: 'Vote', payload: { proposalId, vote: vote.toUpperCase(), reason } };
  const typeName = payloadTypeName(modeName, messageType);
  const message = { from: participantId, messageType, typeName, payload };
  const details = { participantId, vote, reason, proposalId };
  const entry = { runId: header.runId, actor: caller.name, requestId, details };

  await addPendingBallot(store, entry);
  const refusal = await sendBallot(runtime, header, message);
  if (!refusal) await confirmBallot(store, entry);
  await removePendingBallot(store, entry);
  if (refusal) throw ballotRefused(refusal);
  return proposalId;
}

function chooseProposal(proposals: Proposal[], given: string | undefined): string {
  const [chosen, another] = proposals.filter(
    ({ proposalId }) => (given ?? proposalId) === proposalId,
  );
  if (chosen && (given !== undefined || !another)) return chosen.proposalId;
  const list = proposals.map(({ proposalId, option }) => `${proposalId} (${option})`).join(', ');
  const problem =
    given === undefined
      ? 'The run has several proposals, so the ballot must name one as proposalId'
      : `The run has no proposal "${given}". It has`;
  throw new ConveneError('VALIDATION_ERROR', `${problem}: ${list}.`);
}

/** Returns why the runtime refused the ballot, if it did. */
async function sendBallot(
  runtime: RuntimeAccess,
  header: RunHeader,
  message: Omit<KickoffMessage, 'to'>,
): Promise<keyof typeof REFUSALS | undefined> {
  try {
    // All ballots for this seat share a message id, so the runtime accepts only the first.
    const { duplicate } = await sendStep(runtime, header, `ballot ${message.from}`, message);
    return duplicate ? 'already_cast' : undefined;
  } catch (error) {
    if (!isRefusal(error, 'SESSION_NOT_OPEN')) throw error;
    const { sessionId } = header;
    const { metadata } = await runtime.client.call('getSession', { sessionId }, runtime.asObserver);
    // If the session is open now, it was suspended when the ballot was sent.
    const wasSuspended = [SessionState.SUSPENDED, SessionState.OPEN].includes(metadata!.state);
    return wasSuspended ? 'suspended' : 'too_late';
  }
}

function getHumanSeat({ header }: StoredRun, participantId: string): Seat {
  const people = header.plan.scenario?.seats.filter(({ kind }) => kind === 'human') ?? [];
  const seat = people.find((person) => person.participantId === participantId);
  if (seat) return seat;
  if (header.plan.scenario?.panel?.review) {
    const message = "A panel's run takes no ballot. Answer its review with POST /runs/:id/review.";
    throw new ConveneError('NOT_FOUND', message);
  }
  const names = people.map((person) => person.participantId).join(', ') || 'none';
  const message = `"${participantId}" is not a person's seat in this run. It has: ${names}.`;
  throw new ConveneError('NOT_FOUND', message);
}
