import type { RunEvent } from './event';
import { asText, asTexts, pushRecent } from './json';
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
  if (event.type === 'participant.seen') {
    const participantId = event.subject.id;
    const isPerson = event.data.agentRef === 'human' || undefined;
    const role = asText(event.data.role);
    state.participants.push({ participantId, role, status: 'idle', isPerson });
    setNode(state, participantId, 'participant', 'idle');
  } else if (event.type === 'approval.requested') {
    const person = state.participants.find((p) => p.participantId === event.subject.id);
    if (person) setStatus(state, Object.assign(person, { askedAt: event.ts }), 'waiting');
  } else if (event.type === 'message.received') {
    foldMessage(state, event);
  } else if (isTerminalEvent(event)) {
    foldEnd(state, event);
  }
}

function foldMessage(state: RunState, { ts, data }: RunEvent): void {
  const sender = data.sender as string;
  const messageType = data.messageType as string;
  const recipients = asTexts(data.to);
  for (const participant of state.participants) {
    if (participant.participantId === sender) {
      Object.assign(participant, { latestActivityAt: ts, latestSummary: messageType });
      setStatus(state, participant, 'active');
    } else if (recipients.includes(participant.participantId) && !participant.isPerson) {
      setStatus(state, participant, 'waiting');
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
  // Only agents with a recent `participant.failed` event are marked as failed.
  const failedIds = state.timeline.recent
    .filter((event) => event.type === 'participant.failed')
    .map(({ subject }) => subject.id);
  for (const participant of state.participants) {
    const failed = type === 'run.failed' && failedIds.includes(participant.participantId);
    const hasSentMessage = participant.latestActivityAt !== undefined;
    setStatus(state, participant, failed ? 'failed' : hasSentMessage ? 'completed' : 'skipped');
  }
  const undecided = state.graph.nodes.find((n) => n.kind === 'decision' && n.status === 'active');
  if (undecided) undecided.status = type === 'run.failed' ? 'failed' : 'skipped';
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
