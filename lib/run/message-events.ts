import type { EventDraft } from './event';
import { asNumber, asText, asTexts, type JsonObject } from './json';
import { MODEL_CALL, modelUsageOf } from './model-usage';
import type { ObservedMessage } from './observation';
import { stanceOf } from './stance';

type EventContent = Pick<EventDraft, 'type' | 'subject' | 'data'>;

const words = (list: string): string[] => list.split(' ');

const PROPOSAL_TYPES = words('Proposal CounterProposal ApprovalRequest TaskRequest HandoffOffer');
const PROPOSAL_REPLY_TYPES = words(
  'Evaluation Objection Vote Accept Reject Withdraw Approve Abstain TaskAccept TaskReject ' +
    'TaskUpdate TaskComplete TaskFail HandoffContext HandoffAccept HandoffDecline Contribute',
);

const EXTENSION_EVENTS = new Map([
  ['ToolCall', 'tool.called'],
  ['ToolRequest', 'tool.called'],
  ['ToolResult', 'tool.completed'],
  ['ToolCompleted', 'tool.completed'],
  ['ToolOutput', 'tool.completed'],
  ['PolicyResolved', 'policy.resolved'],
  ['PolicyCommitmentEvaluated', 'policy.commitment.evaluated'],
  ['PolicyDenied', 'policy.denied'],
]);

/** The MACP Signal types that the guard reports with, because agents talk only to the runtime. */
export const GUARD_SIGNALS = ['tool.called', 'tool.completed', 'policy.denied'];

/** The events of one accepted message. `others` are the participants besides its sender. */
export function messageEvents(
  message: ObservedMessage,
  context: { at: string; sessionId: string; others: string[]; journalVersion?: number },
): EventDraft[] {
  const { messageId, messageType, modeName, sender, payload, payloadTypeName } = message;
  const commonFields = { modeName, messageType, messageId, sessionId: context.sessionId, sender };
  const isBroadcast = messageType === 'SessionStart' || PROPOSAL_TYPES.includes(messageType);
  const received: EventContent = {
    type: 'message.received',
    subject: { kind: 'message', id: messageId },
    data: {
      from: sender,
      to: isBroadcast ? context.others : [],
      sequence: message.sequence,
      fullPayloadArtifactId: message.fullPayloadArtifactId,
      payload,
    },
  };
  const derived = [
    usageEvent(message, context.journalVersion),
    domainEvent(message),
    progressEvent(message),
  ].flatMap((content) =>
    content
      ? { ...content, data: { decodedPayload: payload, payloadTypeName, ...content.data } }
      : [],
  );
  return [received, ...derived].map(({ type, subject, data }) => ({
    ts: context.at,
    type,
    subject,
    rawType: messageType,
    data: { ...data, ...commonFields, participantId: sender },
  }));
}

function usageEvent(message: ObservedMessage, journalVersion?: number): EventContent | undefined {
  const usage = modelUsageOf(message, journalVersion);
  // Clients show this subject's id as the agent that made the call.
  const subject = { kind: 'participant', id: message.sender };
  return usage && { type: MODEL_CALL, subject, data: { ...usage, decodedPayload: usage } };
}

/**
 * The event specific to a message's type. Clients read the top level of `data`, so the main payload
 * fields are copied there.
 */
function domainEvent(message: ObservedMessage): EventContent | undefined {
  const { messageType, payload } = message;
  const toSubject = (kind: string, ...ids: unknown[]): EventContent['subject'] => ({
    kind,
    id: asTexts(ids)[0] ?? message.messageId,
  });

  if (PROPOSAL_TYPES.includes(messageType) || PROPOSAL_REPLY_TYPES.includes(messageType)) {
    const { proposalId, requestId, taskId, handoffId } = payload;
    const subject = toSubject('proposal', proposalId, requestId, taskId, handoffId);
    return {
      type: PROPOSAL_TYPES.includes(messageType) ? 'proposal.created' : 'proposal.updated',
      subject,
      data: { proposalId: subject.id, ...stanceOf(messageType, payload) },
    };
  }
  if (messageType === 'Commitment') {
    const subject = toSubject('decision', payload.commitmentId);
    const data = {
      proposalId: subject.id,
      commitmentId: subject.id,
      action: asText(payload.action) ?? 'resolved',
      reasons: asTexts([payload.reason]),
      // Protobuf leaves `false` out.
      outcomePositive: payload.outcomePositive === true,
    };
    return { type: 'decision.finalized', subject, data };
  }
  if (messageType === 'Signal') return signalEvent(message);
  if (messageType === 'SignalAck' || messageType === 'SignalAcknowledged') {
    const subject = toSubject('signal', fieldsOf(payload).signalId);
    return { type: 'signal.acknowledged', subject, data: {} };
  }
  const type = EXTENSION_EVENTS.get(messageType);
  if (!type) return undefined;
  const fields = fieldsOf(payload);
  const kind = type.startsWith('tool.') ? 'tool' : 'policy';
  return { type, subject: toSubject(kind, fields.toolCallId, fields.requestId), data: fields };
}

/** A message type with no protobuf schema carries its fields as JSON. */
function fieldsOf(payload: JsonObject): JsonObject {
  return payload.encoding === 'json' ? { ...(payload.json as JsonObject) } : payload;
}

function signalEvent({ messageId, payload, signalData }: ObservedMessage): EventContent {
  const name = asText(payload.signalType) ?? 'signal';
  if (signalData && GUARD_SIGNALS.includes(name)) {
    const subject = { kind: 'tool', id: asText(signalData.toolCallId) ?? messageId };
    return { type: name, subject, data: { ...signalData, decodedPayload: signalData } };
  }
  return {
    type: 'signal.emitted',
    subject: { kind: 'signal', id: messageId },
    data: {
      name,
      signalType: name,
      severity: asText(signalData?.severity),
      confidence: asNumber(payload.confidence),
      data: signalData ?? payload.data,
    },
  };
}

function progressEvent({
  messageType,
  sender,
  payload,
}: ObservedMessage): EventContent | undefined {
  const fraction = (asNumber(payload.progress) ?? 0) / (asNumber(payload.total) || 1);
  const percentage = Math.round(Math.min(Math.max(fraction, 0), 1) * 100);
  const report = new Map<string, JsonObject>([
    ['Progress', { percentage, message: payload.message }],
    ['TaskUpdate', { percentage, message: asText(payload.message) ?? payload.status }],
    ['TaskComplete', { percentage: 100, message: 'completed' }],
    ['TaskFail', { message: payload.reason }],
  ]).get(messageType);
  const subject = { kind: 'participant', id: sender };
  return (
    report && { type: 'progress.reported', subject, data: { ...report, decodedPayload: report } }
  );
}
