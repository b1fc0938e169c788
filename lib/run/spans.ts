import type { RunEvent } from './event';
import { asNumber, asText } from './json';
import { MODEL_CALL } from './model-usage';
import type { Span } from './span-schema';
import { isBallot } from './stance';
import { isTerminalEvent } from './status';

/** Stretches of a run, with the events that begin and end them. The run's end ends them all. */
const PHASES = [
  { operation: 'run', from: 'run.created' },
  { operation: 'queue', from: 'run.created', to: 'run.started' },
  { operation: 'session.open', from: 'run.started', to: 'session.bound' },
  { operation: 'suspended', from: 'run.suspended', to: 'run.resumed' },
];

/** Events that report a participant's work when it is done. */
const WORK = ['proposal.created', 'proposal.updated', 'decision.finalized', MODEL_CALL];

const spanId = (seq: number, index = 0): string => `${seq.toString(16)}${index}`.padStart(16, '0');
const ROOT_SPAN_ID = spanId(1);

/** The spans that an event adds, so that they can be counted without being built. */
export function spanIdsOf({ type, seq }: RunEvent): string[] {
  if (WORK.includes(type)) return [spanId(seq)];
  return PHASES.filter(({ from }) => from === type).map((_, index) => spanId(seq, index));
}

/** Where a run's time went, in the order of `events`. The first span is the parent of the rest. */
export function spansOf(events: RunEvent[]): Span[] {
  const spans: Span[] = [];
  const cueOf = trackCues();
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
      const begun = { startedAt: ts, durationMs: 0, status: 'running' as const };
      const span = { spanId: id, parentSpanId, operation, ...begun, seq };
      spans.push(span);
      open.push({ span, to });
    }

    const cue = cueOf(event);
    if (!WORK.includes(type)) continue;
    const isModelCall = type === MODEL_CALL;
    // The latency is the agent's own word, so it is held within the run.
    const latencyMs = Math.min(Math.max(asNumber(data.latencyMs) ?? 0, 0), spans[0]!.durationMs);
    const durationMs = isModelCall ? Math.round(latencyMs) : now - cue;
    spans.push({
      spanId: spanId(seq),
      parentSpanId: ROOT_SPAN_ID,
      operation: isModelCall ? 'llm.call' : (asText(data.messageType) ?? type),
      participantId: asText(data.sender),
      detail: asText(isModelCall ? data.model : data.action),
      startedAt: new Date(now - durationMs).toISOString(),
      durationMs,
      status: 'ok',
      seq,
    });
  }
  return spans;
}

/**
 * Agents do not report when they begin, so a message's work counts from its cue: the proposal for
 * an evaluation, the last evaluation for a vote, the last message for a proposal or a Commitment.
 * Feed the returned function every event in order; it answers that event's cue.
 */
function trackCues(): (event: RunEvent) => number {
  const latest = { proposal: 0, opinion: 0, message: 0 };
  const latestBySender = new Map<unknown, number>();
  return ({ type, ts, data }) => {
    const now = Date.parse(ts);
    const isVote = isBallot(asText(data.messageType) ?? '');
    const answered = isVote ? latest.opinion : latest.proposal;
    const own = latestBySender.get(data.sender) ?? 0;
    const cue = type === 'proposal.updated' ? Math.max(answered, own) : latest.message;

    if (['session.bound', 'run.resumed', 'proposal.created'].includes(type)) {
      latest.proposal = latest.opinion = latest.message = now;
    } else if (type === 'proposal.updated') {
      latest.message = now;
      if (!isVote) latest.opinion = now;
      latestBySender.set(data.sender, now);
    }
    return cue || now;
  };
}
