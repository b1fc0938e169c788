import type { Decision } from './decision';
import type { RunEvent } from './event';
import { asNumber, asText, asTexts } from './json';
import { addUsage, emptyUsage, MODEL_CALL, type Usage } from './model-usage';
import { waitsAfter, type ModelWait } from './model-waits';
import type { SessionState } from './observation';
import { PANEL_TALLIED, panelDecisionOf, type PanelDecision } from './panel/result';
import { reviewAfter, reviewedResult, type ReviewProgress } from './panel/review';
import { isBallot } from './stance';
import { isTerminal, statusAfter, type RunStatus } from './status';

export interface ParticipantTally {
  id: string;
  /** Messages of the session, not counting the SessionStart. */
  messages: number;
  signals: number;
  /** From the session's start to the participant's first message. */
  latencyMs?: number;
  /** The confidence of the participant's latest Evaluation. */
  confidence?: number;
  vote?: 'allow' | 'deny' | 'abstain';
  /** The agent completed its work and exited, so it is not restarted. */
  finished?: true;
  /** When this person was asked for a ballot. */
  askedAt?: string;
}

/**
 * A summary of a run's events whose size does not grow with their number. The workflow bases its
 * decisions on it, and it is stored so that listing runs reads no events.
 */
export interface RunProgress {
  status: RunStatus;
  lastSeq: number;
  /**
   * The last recorded `sequence` of the MACP session's history. `lastSeq` counts the run's events.
   */
  lastSequence: number;
  /**
   * The message id of the latest MACP Signal or Progress, which are not in the session's history.
   */
  lastAmbientId?: string;
  startedAt?: string;
  lastEventAt?: string;
  endedAt?: string;
  session?: {
    state: SessionState;
    initiator: string;
    startedAtUnixMs: number;
    expiresAtUnixMs: number;
  };
  participants: ParticipantTally[];
  /** The id of the first proposal or approval request, which is what people vote on. */
  proposalId?: string;
  /** Revoked participants' ids. Separate from `participants`, which is empty in a queued run. */
  revoked?: string[];
  /** A panel's result, from its count until its Commitment. */
  tallied?: PanelDecision;
  review?: ReviewProgress;
  decision?: Decision;
  error?: { code: string; message: string };
  counts: Record<CountName, number>;
  usage: Usage;
  /** The calls that `usage` covers. Absent if there are none, and in a run stored by 0.1.0. */
  modelCallCount?: number;
  /** The seats for which the gateway has reported a call. */
  gatewaySeats?: string[];
  /** The seats whose agent failed. A retry asks them anew. */
  failedSeats?: string[];
  /** After the run has ended: the waits at that moment. */
  modelWaits?: ModelWait[];
}

const COUNTED = {
  messageCount: /^message\./,
  signalCount: /^signal\.emitted$/,
  proposalCount: /^proposal\./,
  toolCallCount: /^tool\./,
  decisionCount: /^decision\./,
};
type CountName = keyof typeof COUNTED | 'streamReconnectCount';

export function initialProgress(): RunProgress {
  return {
    status: 'queued',
    lastSeq: 0,
    lastSequence: 0,
    participants: [],
    counts: {
      messageCount: 0,
      signalCount: 0,
      proposalCount: 0,
      toolCallCount: 0,
      decisionCount: 0,
      streamReconnectCount: 0,
    },
    usage: emptyUsage(),
  };
}

/** The fraction of votes in favour, ignoring abstentions. Undefined if there are no such votes. */
export function approvalShare(votes: { vote?: string }[]): number | undefined {
  const allow = votes.filter(({ vote }) => vote === 'allow').length;
  const deny = votes.filter(({ vote }) => vote === 'deny').length;
  return allow + deny > 0 ? allow / (allow + deny) : undefined;
}

/** The flag of a `decision.finalized` event whose action the scenario does not list. */
export function unexpectedDecisionOf(
  data: RunEvent['data'],
): Pick<Decision, 'unexpected' | 'expectedDecisionKinds'> {
  if (data.unexpected !== true) return {};
  return { unexpected: true, expectedDecisionKinds: asTexts(data.expectedDecisionKinds) };
}

/** Adds the run's next event to `progress`, in place. */
export function advanceProgress(progress: RunProgress, event: RunEvent): void {
  const { type, data, ts } = event;
  progress.status = statusAfter(progress.status, type);
  progress.lastSeq = event.seq;
  progress.lastEventAt = ts;
  if (isTerminal(progress.status)) progress.endedAt = ts;
  for (const [name, pattern] of Object.entries(COUNTED)) {
    if (pattern.test(type)) progress.counts[name as CountName] += 1;
  }
  tallySender(progress, event);
  const modelWaits = waitsAfter(progress.modelWaits, event);
  if (modelWaits) progress.modelWaits = modelWaits;
  else delete progress.modelWaits;
  advanceReview(progress, event);

  switch (type) {
    case 'run.started':
      progress.startedAt = ts;
      break;
    case 'participant.seen':
      progress.participants.push({ id: event.subject.id, messages: 0, signals: 0 });
      break;
    case 'participant.finished':
      for (const p of progress.participants) if (p.id === event.subject.id) p.finished = true;
      break;
    case 'approval.requested':
      for (const p of progress.participants) if (p.id === event.subject.id) p.askedAt = ts;
      break;
    case 'proposal.created':
      progress.proposalId ??= event.subject.id;
      break;
    case 'participant.revoked':
      progress.revoked = [...(progress.revoked ?? []), event.subject.id];
      break;
    case 'session.state.changed':
      progress.session = {
        state: data.state as SessionState,
        initiator: data.initiator as string,
        startedAtUnixMs: data.startedAtUnixMs as number,
        expiresAtUnixMs: data.expiresAtUnixMs as number,
      };
      break;
    case 'session.stream.opened':
      if (data.status === 'reconnecting') progress.counts.streamReconnectCount += 1;
      break;
    case 'message.received':
      if (data.sequence) progress.lastSequence = data.sequence as number;
      else progress.lastAmbientId = event.subject.id;
      break;
    case MODEL_CALL:
      addUsage(progress.usage, data);
      progress.modelCallCount = (progress.modelCallCount ?? 0) + 1;
      if (data.callId && !progress.gatewaySeats?.includes(event.subject.id))
        progress.gatewaySeats = [...(progress.gatewaySeats ?? []), event.subject.id];
      break;
    case 'participant.failed':
      progress.failedSeats = [...(progress.failedSeats ?? []), event.subject.id];
      break;
    case PANEL_TALLIED:
      progress.tallied = panelDecisionOf(data);
      break;
    case 'decision.finalized':
      delete progress.tallied;
      progress.decision = {
        action: data.action as string,
        reasons: asTexts(data.reasons),
        outcomePositive: data.outcomePositive === true,
        confidence: asNumber(data.confidence),
        ...panelDecisionOf(data),
        ...unexpectedDecisionOf(data),
      };
      break;
    case 'run.failed':
    case 'run.cancelled':
      progress.error = { code: data.errorCode as string, message: data.error as string };
      break;
  }
}

function advanceReview(progress: RunProgress, event: RunEvent): void {
  const review = reviewAfter(progress.review, event, isTerminal(progress.status));
  if (!review || review === progress.review) return;
  progress.review = review;
  const result = reviewedResult(review);
  if (result) progress.tallied = panelDecisionOf({ ...result });
}

function tallySender(progress: RunProgress, { type, data, ts }: RunEvent): void {
  const sender = progress.participants.find(({ id }) => id === data.sender);
  const messageType = asText(data.messageType);
  if (!sender || !messageType) return;

  if (type === 'signal.emitted') sender.signals += 1;
  if (type === 'message.received' && data.sequence && messageType !== 'SessionStart') {
    sender.messages += 1;
    const sinceStart = Date.parse(ts) - (progress.session?.startedAtUnixMs ?? Date.parse(ts));
    sender.latencyMs ??= Math.max(sinceStart, 0);
  }
  if (type !== 'proposal.updated') return;
  if (messageType === 'Evaluation') sender.confidence = asNumber(data.confidence);
  if (isBallot(messageType)) sender.vote = (data.vote as 'allow' | 'deny') ?? 'abstain';
}
