import type { ModelCallSummary } from '../records/model-call';
import { MODEL_CALL, MODEL_CALL_FAILED, MODEL_CALL_WAITING } from '../run/model-usage';
import { note, type Note, type Observation } from '../run/observation';
import { listUnreportedCalls } from '../store/model-calls';
import type { Store } from '../store/store';

const subjectOf = (seat: string) => ({ kind: 'participant', id: seat });

export const RUN_ENDED = 'The run ended before the model answered.';

/**
 * A call that its run's end aborted has no event. The event could arrive before the end, and would
 * clear the wait that an expired run's error quotes.
 */
export const hasEvent = (call: ModelCallSummary): boolean => call.error?.message !== RUN_ENDED;

/** The event of a recorded call. Its key makes the journal ignore a repeat. */
export function callNote(call: ModelCallSummary): Note {
  const { id: callId, seat, model, durationMs: latencyMs, attemptCount: attempts } = call;
  const common = { callId, model, provider: call.provider ?? undefined, latencyMs, attempts };
  const sender = { participantId: seat, sender: seat };
  const subject = subjectOf(seat);
  if (call.error) {
    const data = { ...common, ...sender, errorCode: call.error.code, error: call.error.message };
    return note(`failed ${callId} ${call.startedAt}`, { type: MODEL_CALL_FAILED, subject, data });
  }
  // A reused reply used no tokens in this run.
  const usage = call.reused ? undefined : call.usage;
  const { inputTokens = 0, outputTokens = 0, cachedInputTokens, reasoningTokens } = usage ?? {};
  const figures = {
    ...common,
    promptTokens: inputTokens,
    completionTokens: outputTokens,
    totalTokens: inputTokens + outputTokens,
    cachedTokens: cachedInputTokens,
    reasoningTokens,
    estimatedCostUsd: call.costUsd ?? undefined,
    finish: call.finish,
    reused: call.reused,
  };
  // MACP clients read the figures from `decodedPayload`.
  const data = { ...figures, ...sender, decodedPayload: figures };
  return note(`call ${callId}`, { type: MODEL_CALL, subject, data });
}

export function waitingNote(
  { id: callId, seat, model, startedAt }: Pick<ModelCallSummary, WaitingField>,
  reason: string,
  index: number,
): Note {
  const data = { callId, participantId: seat, model, reason, since: startedAt };
  const event = { type: MODEL_CALL_WAITING, subject: subjectOf(seat), data };
  return note(`waiting ${callId} ${startedAt} ${index}`, event);
}

type WaitingField = 'id' | 'seat' | 'model' | 'startedAt';

/**
 * Puts the events of the run's unreported calls before a batch that ends the run. A call's event is
 * sent in the background, so it can be lost in a crash or overtaken by the Commitment.
 */
export async function withUnreportedCalls(
  store: Store,
  runId: string,
  batch: Observation[],
): Promise<Observation[]> {
  if (!batch.some(needsCallsFirst)) return batch;
  const calls = await listUnreportedCalls(store, runId);
  return [...calls.filter(hasEvent).map(callNote), ...batch];
}

function needsCallsFirst(observation: Observation): boolean {
  if (observation.kind !== 'message') return observation.kind === 'ended';
  const { message } = observation;
  // The journal ignores an agent's own usage report once it has seen the gateway's.
  return message.messageType === 'Commitment' || message.listPriceUsd !== undefined;
}
