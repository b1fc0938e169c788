import type { RunEvent } from './event';
import { foldDecision } from './fold-decision';
import { foldParticipants } from './fold-participants';
import { asNumber, asObject, asText, asTexts, pushRecent } from './json';
import { addUsage, emptyUsage, MODEL_CALL, type ModelUsage } from './model-usage';
import { spanIdsOf } from './spans';
import type { RunState } from './state';
import { isTerminalEvent, statusAfter } from './status';
import { foldWaits } from './waiting';

export function emptyState(runId: string): RunState {
  return {
    run: { runId, status: 'queued' },
    participants: [],
    waitingFor: [],
    graph: { nodes: [], edges: [] },
    decision: {},
    signals: { signals: [] },
    progress: { entries: [] },
    timeline: { latestSeq: 0, totalEvents: 0, recent: [] },
    trace: { spanCount: 0, linkedArtifacts: [] },
    outboundMessages: { total: 0, queued: 0, accepted: 0, rejected: 0 },
    policy: { policyVersion: '', commitmentEvaluations: [] },
    llm: { calls: [], totals: { callCount: 0, ...emptyUsage(), unpricedCalls: 0 } },
  };
}

/** Returns the state after `events`, without changing `from`. Skips events already applied. */
export function foldEvents(from: RunState, events: readonly RunEvent[]): RunState {
  const state = structuredClone(from);
  for (const event of events) {
    if (event.seq <= state.timeline.latestSeq) continue;
    foldRun(state, event);
    foldParticipants(state, event);
    foldDecision(state, event);
    foldReports(state, event);
    foldWaits(state, event);
  }
  return state;
}

function foldRun({ run, timeline, trace }: RunState, event: RunEvent): void {
  const { id, seq, ts, type, subject, data } = event;
  timeline.latestSeq = seq;
  timeline.totalEvents += 1;
  pushRecent(timeline.recent, { id, seq, ts, type, subject }, 50);
  run.status = statusAfter(run.status, type);
  for (const spanId of spanIdsOf(event)) {
    trace.spanCount += 1;
    trace.lastSpanId = spanId;
  }

  if (type === 'run.created') {
    run.runtimeSessionId = asText(data.sessionId);
    run.modeName = asText(data.modeName);
    run.prompt = asText(data.decisionPrompt);
    run.traceId = trace.traceId = event.trace.traceId;
  } else if (type === 'run.started') {
    run.startedAt = ts;
  } else if (type === 'session.bound') {
    run.initiator = asText(data.initiator);
    run.participantIds = asTexts(data.participants);
    run.contextId = asText(data.contextId);
    run.extensionKeys = asTexts(data.extensionKeys);
  } else if (type === 'artifact.created') {
    trace.linkedArtifacts.push(subject.id);
  } else if (isTerminalEvent(event)) {
    run.endedAt = ts;
    run.errorCode = asText(data.errorCode);
    run.errorMessage = asText(data.error);
  }
}

function foldReports(state: RunState, { type, ts, subject, data }: RunEvent): void {
  const sender = asText(data.sender) ?? '';
  switch (type) {
    case 'message.received':
    case 'message.send_failed':
      state.outboundMessages.total += 1;
      state.outboundMessages[type === 'message.received' ? 'accepted' : 'rejected'] += 1;
      break;
    case 'signal.emitted': {
      const signal = {
        id: subject.id,
        name: asText(data.name) ?? 'signal',
        ts,
        severity: asText(data.severity),
        sourceParticipantId: sender,
        confidence: asNumber(data.confidence),
        payload: asObject(data.data),
      };
      pushRecent(state.signals.signals, signal, 200);
      break;
    }
    case 'signal.acknowledged': {
      const signal = state.signals.signals.find(({ id }) => id === subject.id);
      if (signal) Object.assign(signal, { acknowledgedAt: ts, acknowledgedBy: sender });
      break;
    }
    case 'progress.reported': {
      const report = { percentage: asNumber(data.percentage), message: asText(data.message) };
      pushRecent(state.progress.entries, { participantId: sender, ...report, ts }, 100);
      break;
    }
    case MODEL_CALL: {
      const { model, latencyMs, promptTokens, completionTokens, totalTokens, estimatedCostUsd } =
        data as ModelUsage;
      const usage = { promptTokens, completionTokens, totalTokens, estimatedCostUsd };
      const call = { participantId: sender, model, latencyMs, ts, ...usage };
      const callId = asText(data.callId);
      const origin = callId
        ? { callId, reused: data.reused === true }
        : { messageId: asText(data.messageId) };
      pushRecent(state.llm.calls, { ...call, ...origin }, 100);
      state.llm.totals.callCount += 1;
      addUsage(state.llm.totals, usage);
      break;
    }
  }
}
