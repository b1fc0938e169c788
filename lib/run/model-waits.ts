// The model calls that a run is waiting for.
import type { RunEvent } from './event';
import { MODEL_CALL, MODEL_CALL_FAILED, MODEL_CALL_WAITING } from './model-usage';

export interface ModelWait {
  callId: string;
  participantId: string;
  model: string;
  /** The provider's latest error, or that the call is queued or slow. */
  reason: string;
  since: string;
}

const MAX_WAITS = 20;

/** The waits after `event`. Undefined if there are none. */
export function waitsAfter(
  waits: ModelWait[] | undefined,
  { type, data }: RunEvent,
): ModelWait[] | undefined {
  const isOfCall = [MODEL_CALL, MODEL_CALL_FAILED, MODEL_CALL_WAITING].includes(type);
  // A call that died with its worker has no last event, but its agent then speaks again.
  const speaker = type === 'message.received' && data.sequence ? data.sender : undefined;
  const remaining = (waits ?? []).filter(
    (wait) => !(isOfCall && wait.callId === data.callId) && wait.participantId !== speaker,
  );
  if (type === MODEL_CALL_WAITING) remaining.push(data as unknown as ModelWait);
  return remaining.length > 0 ? remaining.slice(-MAX_WAITS) : undefined;
}

export function describeWait({ participantId, model, reason }: ModelWait): string {
  return `${participantId} was waiting for ${model}: ${reason.replace(/[^.!?]$/, '$&.')}`;
}
