import type { RunEvent } from './event';
import { asText, asTexts, pushRecent } from './json';
import { SEAT_ANSWERED, type SeatResult } from './panel/result';
import { REVOKED } from './revocation';
import { seatEnding } from './seat-ending';
import type { RunState } from './state';
import { isTerminalEvent } from './status';

// Ids of the graph nodes that are not participants.
export const START = '__start';
export const PROPOSAL = '__proposal';
export const DECISION = '__decision';
const OUTCOME = '__outcome';

type Participant = RunState['participants'][number];

/** Applies an event to `state.participants` and to the graph of messages between them. */
export function foldParticipants(state: RunState, event: RunEvent): void {
  if (isTerminalEvent(event)) return foldEnd(state, event);
  const { type, subject, data, ts } = event;
  switch (type) {
    case 'participant.seen':
      return foldSeen(state, event);
    case 'message.received':
      return foldMessage(state, event);
    case 'approval.requested': {
      const person = Object.assign(findOrAdd(state, subject.id), { askedAt: ts });
      return setStatus(state, person, 'waiting');
    }
    case 'participant.finished':
      return setStatus(state, findOrAdd(state, subject.id), 'completed');
    case 'participant.failed': {
      const participant = findOrAdd(state, subject.id);
      const statusReason = participant.latestAnswer ? 'It gave no answer.' : 'Its agent gave up.';
      return setStatus(state, Object.assign(participant, { statusReason }), 'failed');
    }
    case 'participant.crashed':
      findOrAdd(state, subject.id).hasCrashed = true;
      break;
    case REVOKED:
      findOrAdd(state, subject.id).isRevoked = true;
      break;
    case SEAT_ANSWERED:
      findOrAdd(state, subject.id).latestAnswer = data.status as SeatResult['status'];
      break;
  }
}

/** A seat can fail or be revoked before the session that lists it is observed. */
function findOrAdd(state: RunState, participantId: string): Participant {
  const known = state.participants.find((p) => p.participantId === participantId);
  if (known) return known;
  const participant: Participant = { participantId, status: 'idle' };
  state.participants.push(participant);
  setNode(state, participantId, 'participant', 'idle');
  return participant;
}

function foldSeen(state: RunState, { subject, data }: RunEvent): void {
  const participant = findOrAdd(state, subject.id);
  participant.role = asText(data.role);
  participant.isPerson = data.agentRef === 'human' || undefined;
  // Moved to the end, so that a seat that was added early keeps its place in the session's order.
  state.participants.splice(state.participants.indexOf(participant), 1);
  state.participants.push(participant);
}

function foldMessage(state: RunState, { ts, data }: RunEvent): void {
  const sender = data.sender as string;
  const messageType = data.messageType as string;
  const recipients = asTexts(data.to);
  for (const participant of state.participants) {
    if (participant.participantId === sender) {
      Object.assign(participant, { latestActivityAt: ts, latestSummary: messageType });
      if (data.sequence && !messageType.startsWith('Session'))
        participant.latestMessageType = messageType;
      if (!hasEnded(participant)) setStatus(state, participant, 'active');
    } else if (recipients.includes(participant.participantId) && !participant.isPerson) {
      if (!hasEnded(participant)) setStatus(state, participant, 'waiting');
    }
  }

  const link = (from: string, to: string, kind: string): void => {
    const { edges } = state.graph;
    if (edges.some((edge) => edge.from === from && edge.to === to && edge.kind === kind)) return;
    pushRecent(edges, { from, to, kind, ts }, 300);
  };
  setNode(state, START, 'start', 'completed');
  for (const recipient of recipients) link(sender, recipient, messageType);

  if (messageType === 'SessionStart') {
    link(START, sender, 'session.bound');
    for (const recipient of recipients) link(sender, recipient, 'fanout');
  } else if (messageType === 'Commitment') {
    setNode(state, DECISION, 'decision', 'completed');
    setNode(state, OUTCOME, 'output', 'completed');
    link(sender, DECISION, 'commitment');
    link(DECISION, OUTCOME, 'commits');
  } else if (recipients.length > 0) {
    setNode(state, PROPOSAL, 'proposal', 'completed');
    link(sender, PROPOSAL, 'proposes');
    for (const recipient of recipients) link(PROPOSAL, recipient, 'review');
  } else if (data.sequence) {
    setNode(state, DECISION, 'decision', 'active');
    link(sender, DECISION, messageType.toLowerCase());
  }
}

function foldEnd(state: RunState, { type }: RunEvent): void {
  for (const participant of state.participants) {
    if (hasEnded(participant)) continue;
    const ending = seatEnding(state, participant);
    setStatus(state, Object.assign(participant, ending), ending.status);
  }
  const undecided = state.graph.nodes.find((n) => n.kind === 'decision' && n.status === 'active');
  if (undecided) undecided.status = type === 'run.failed' ? 'failed' : 'skipped';
}

/** An agent's last messages may be observed after its exit, and do not change its status. */
function hasEnded({ status }: Participant): boolean {
  return status === 'completed' || status === 'failed';
}

function setStatus(state: RunState, participant: Participant, status: Participant['status']): void {
  participant.status = status;
  setNode(state, participant.participantId, 'participant', status);
}

function setNode({ graph }: RunState, id: string, kind: string, status: string): void {
  const node = graph.nodes.find((candidate) => candidate.id === id);
  if (node) node.status = status;
  else graph.nodes.push({ id, kind, status });
}
