import type { RunEvent } from './event';
import { asNumber, asText } from './json';
import { MODEL_CALL, MODEL_CALL_FAILED } from './model-usage';
import type { Span } from './span-schema';
import { isBallot } from './stance';
import { isTerminalEvent } from './status';

/**
 * The phases of a run, with the events that start and end each. The run's end closes all phases.
 */
const PHASES = [
  { operation: 'run', from: 'run.created' },
  { operation: 'queue', from: 'run.created', to: 'run.started' },
  { operation: 'session.open', from: 'run.started', to: 'session.bound' },
  { operation: 'suspended', from: 'run.suspended', to: 'run.resumed' },
];

const CALL_EVENTS = [MODEL_CALL, MODEL_CALL_FAILED];
/** Events that mark the end of a piece of a participant's work. */
const WORK_EVENTS = ['proposal.created', 'proposal.updated', 'decision.finalized', ...CALL_EVENTS];

const spanId = (seq: number, index = 0): string => `${seq.toString(16)}${index}`.padStart(16, '0');
const ROOT_SPAN_ID = spanId(1);

/** The ids of the spans that an event adds, for counting spans without building them. */
export function spanIdsOf({ type, seq }: RunEvent): string[] {
  if (WORK_EVENTS.includes(type)) return [spanId(seq)];
  return PHASES.filter(({ from }) => from === type).map((_, index) => spanId(seq, index));
}

/** Builds a run's spans, in the order of `events`. The first span is the parent of the rest. */
export function spansOf(events: RunEvent[]): Span[] {
  const spans: Span[] = [];
  const workStartOf = trackWorkStarts();
  let open: { span: Span; to?: string }[] = [];

  for (const event of events) {
    const { type, seq, ts, data } = event;
    const now = Date.parse(ts);
    for (const { span, to } of open) {
      span.durationMs = now - Date.parse(span.startedAt);
      if (type === to || type === 'run.completed') span.status = 'ok';
      else if (isTerminalEvent(event)) span.status = type === 'run.failed' ? 'error' : 'cancelled';
    }
    open = open.filter(({ span }) => span.status === 'running');

    for (const [index, { operation, to }] of PHASES.filter(({ from }) => from === type).entries()) {
      const id = spanId(seq, index);
      const parentSpanId = id === ROOT_SPAN_ID ? undefined : ROOT_SPAN_ID;
      const initial = { startedAt: ts, durationMs: 0, status: 'running' as const };
      const span = { spanId: id, parentSpanId, operation, ...initial, seq };
      spans.push(span);
      open.push({ span, to });
    }

    const workStart = workStartOf(event);
    if (!WORK_EVENTS.includes(type)) continue;
    const isModelCall = CALL_EVENTS.includes(type);
    // An agent may report its own latency, so the value is clamped to the run's duration so far.
    const latencyMs = Math.min(Math.max(asNumber(data.latencyMs) ?? 0, 0), spans[0]!.durationMs);
    const durationMs = isModelCall ? Math.round(latencyMs) : now - workStart;
    spans.push({
      spanId: spanId(seq),
      parentSpanId: ROOT_SPAN_ID,
      operation: isModelCall ? 'llm.call' : (asText(data.messageType) ?? type),
      participantId: asText(data.sender),
      detail: asText(isModelCall ? data.model : data.action),
      startedAt: new Date(now - durationMs).toISOString(),
      durationMs,
      status: type === MODEL_CALL_FAILED ? 'error' : 'ok',
      seq,
    });
  }
  return spans;
}

/**
 * Agents do not report when they start work, so the start is taken from an earlier message: the
 * proposal for an evaluation, the last evaluation for a vote, and the last message for a proposal
 * or a Commitment. Call the returned function with every event in order; it returns the time at
 * which the work on that event started.
 */
function trackWorkStarts(): (event: RunEvent) => number {
  const latest = { proposal: 0, evaluation: 0, message: 0 };
  const latestBySender = new Map<unknown, number>();
  return ({ type, ts, data }) => {
    const now = Date.parse(ts);
    const isVote = isBallot(asText(data.messageType) ?? '');
    const triggerTime = isVote ? latest.evaluation : latest.proposal;
    const senderTime = latestBySender.get(data.sender) ?? 0;
    const workStart =
      type === 'proposal.updated' ? Math.max(triggerTime, senderTime) : latest.message;

    if (['session.bound', 'run.resumed', 'proposal.created'].includes(type)) {
      latest.proposal = latest.evaluation = latest.message = now;
    } else if (type === 'proposal.updated') {
      latest.message = now;
      if (!isVote) latest.evaluation = now;
      latestBySender.set(data.sender, now);
    }
    return workStart || now;
  };
}
