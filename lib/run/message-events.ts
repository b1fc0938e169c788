import type { EventDraft } from './event';
import { asNumber, asText, asTexts, type JsonObject } from './json';
import { MODEL_CALL, modelUsageOf } from './model-usage';
import type { ObservedMessage } from './observation';
import { stanceOf } from './stance';

type Meaning = Pick<EventDraft, 'type' | 'subject' | 'data'>;

const words = (list: string): string[] => list.split(' ');

const OPENS_PROPOSAL = words('Proposal CounterProposal ApprovalRequest TaskRequest HandoffOffer');
const ANSWERS_PROPOSAL = words(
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

/** The guard reports through Signals, because agents talk to the runtime only. */
export const GUARD_SIGNALS = ['tool.called', 'tool.completed', 'policy.denied'];

/** The events of one accepted message. `others` are the participants besides its sender. */
export function messageEvents(
  message: ObservedMessage,
  context: { at: string; sessionId: string; others: string[] },
): EventDraft[] {
  const { messageId, messageType, modeName, sender, payload, payloadTypeName } = message;
  const head = { modeName, messageType, messageId, sessionId: context.sessionId, sender };
  const isBroadcast = messageType === 'SessionStart' || OPENS_PROPOSAL.includes(messageType);
  const received: Meaning = {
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
  const derived = [usageOf(message), meaningOf(message), progressOf(message)].flatMap((found) =>
    found ? { ...found, data: { decodedPayload: payload, payloadTypeName, ...found.data } } : [],
  );
  return [received, ...derived].map(({ type, subject, data }) => ({
    ts: context.at,
    type,
    subject,
    rawType: messageType,
    data: { ...data, ...head, participantId: sender },
  }));
}

function usageOf(message: ObservedMessage): Meaning | undefined {
  const usage = modelUsageOf(message);
  // Clients show this subject's id as the agent that made the call.
  const subject = { kind: 'participant', id: message.sender };
  return usage && { type: MODEL_CALL, subject, data: { ...usage, decodedPayload: usage } };
}

/** Clients read the top level of `data`, so what matters in a payload is repeated there. */
function meaningOf(message: ObservedMessage): Meaning | undefined {
  const { messageType, payload } = message;
  const about = (kind: string, ...ids: unknown[]): Meaning['subject'] => ({
    kind,
    id: asTexts(ids)[0] ?? message.messageId,
  });

  if (OPENS_PROPOSAL.includes(messageType) || ANSWERS_PROPOSAL.includes(messageType)) {
    const { proposalId, requestId, taskId, handoffId } = payload;
    const subject = about('proposal', proposalId, requestId, taskId, handoffId);
    return {
      type: OPENS_PROPOSAL.includes(messageType) ? 'proposal.created' : 'proposal.updated',
      subject,
      data: { proposalId: subject.id, ...stanceOf(messageType, payload) },
    };
  }
  if (messageType === 'Commitment') {
    const subject = about('decision', payload.commitmentId);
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
  if (messageType === 'Signal') return signalMeaning(message);
  if (messageType === 'SignalAck' || messageType === 'SignalAcknowledged') {
    const subject = about('signal', fieldsOf(payload).signalId);
    return { type: 'signal.acknowledged', subject, data: {} };
  }
  const type = EXTENSION_EVENTS.get(messageType);
  if (!type) return undefined;
  const fields = fieldsOf(payload);
  const kind = type.startsWith('tool.') ? 'tool' : 'policy';
  return { type, subject: about(kind, fields.toolCallId, fields.requestId), data: fields };
}

/** A message type with no protobuf schema carries its fields as JSON. */
function fieldsOf(payload: JsonObject): JsonObject {
  return payload.encoding === 'json' ? { ...(payload.json as JsonObject) } : payload;
}

function signalMeaning({ messageId, payload, signalData }: ObservedMessage): Meaning {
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

function progressOf({ messageType, sender, payload }: ObservedMessage): Meaning | undefined {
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
