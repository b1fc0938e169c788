import type { Caller } from '../config/api-keys';
import { SessionState } from '../macp/generated/macp/v1/envelope_pb';
import { payloadTypeName } from '../macp/payloads';
import { isRefusal } from '../macp/runtime-errors';
import { QUORUM_MODE } from '../run/people';
import type { Seat } from '../run/plan';
import type { StoredRun } from '../run/record';
import { isTerminal } from '../run/status';
import { sendStep } from '../session/opening';
import type { RuntimeAccess } from '../session/runtime-access';
import { ConveneError } from '../util/errors';
import type { Ballot } from './approval';

const QUORUM_MESSAGES = { approve: 'Approve', reject: 'Reject', abstain: 'Abstain' };

const REFUSALS = {
  already_cast: 'it has been cast, and cannot be changed',
  too_late: 'the session has ended',
  suspended: 'the run is suspended. Resume it first',
  too_early: 'the agents have not all had their say. Wait until the seat is in GET /approvals',
};

export function mayFill({ name, canWrite }: Caller, { allowedKeys }: Seat): boolean {
  return canWrite && (allowedKeys?.includes(name) ?? true);
}

export function hasVoted({ progress }: StoredRun, participantId: string): boolean {
  return progress.participants.some(({ id, vote }) => id === participantId && vote);
}

/** Sends a person's ballot under the seat's identity. If two calls race for a seat, one throws. */
export async function castBallot(
  runtime: RuntimeAccess,
  run: StoredRun,
  { participantId, caller }: { participantId: string; caller: Caller },
  { vote, reason }: Ballot,
): Promise<void> {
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
  const { proposalId } = progress;
  const { messageType, payload } =
    modeName === QUORUM_MODE
      ? { messageType: QUORUM_MESSAGES[vote], payload: { requestId: proposalId, reason } }
      : { messageType: 'Vote', payload: { proposalId, vote: vote.toUpperCase(), reason } };
  const typeName = payloadTypeName(modeName, messageType);
  const message = { from: participantId, messageType, typeName, payload };
  try {
    // All ballots for this seat share a message id, so the runtime accepts only the first.
    const { duplicate } = await sendStep(runtime, header, `ballot ${participantId}`, message);
    if (duplicate) throw ballotRefused('already_cast');
  } catch (error) {
    if (!isRefusal(error, 'SESSION_NOT_OPEN')) throw error;
    const { sessionId } = header;
    const { metadata } = await runtime.client.call('getSession', { sessionId }, runtime.asObserver);
    // If the session is open now, it was suspended when the ballot was sent.
    const wasSuspended = [SessionState.SUSPENDED, SessionState.OPEN].includes(metadata!.state);
    throw ballotRefused(wasSuspended ? 'suspended' : 'too_late');
  }
}

function getHumanSeat({ header }: StoredRun, participantId: string): Seat {
  const people = header.plan.scenario?.seats.filter(({ kind }) => kind === 'human') ?? [];
  const seat = people.find((person) => person.participantId === participantId);
  if (seat) return seat;
  const names = people.map((person) => person.participantId).join(', ') || 'none';
  const message = `"${participantId}" is not a person's seat in this run. It has: ${names}.`;
  throw new ConveneError('NOT_FOUND', message);
}
