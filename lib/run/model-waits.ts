// The model calls and the remote seats that a run is waiting for.
import type { RunEvent } from './event';
import { MODEL_CALL, MODEL_CALL_FAILED, MODEL_CALL_WAITING } from './model-usage';
import { PANEL_TALLIED, SEAT_ANSWERED, SEAT_WAITING } from './panel/result';
import { REVIEW_REQUESTED } from './panel/review';

/** A remote seat's has no `callId` and no `model`. */
export interface ModelWait {
  callId?: string;
  participantId: string;
  model?: string;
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
  const isOfSeat = type === SEAT_ANSWERED || type === SEAT_WAITING;
  const isCounted = type === PANEL_TALLIED || type === REVIEW_REQUESTED;
  const isOver = ({ callId, participantId }: ModelWait): boolean =>
    callId === undefined
      ? isCounted || (isOfSeat && participantId === data.participantId)
      : isOfCall && callId === data.callId;
  const remaining = (waits ?? []).filter((wait) => !isOver(wait) && wait.participantId !== speaker);
  if (type === MODEL_CALL_WAITING || type === SEAT_WAITING)
    remaining.push(data as unknown as ModelWait);
  return remaining.length > 0 ? remaining.slice(-MAX_WAITS) : undefined;
}

export function describeWait({ participantId, model, reason }: ModelWait): string {
  const wait = model ? `was waiting for ${model}` : 'had not answered';
  return `${participantId} ${wait}: ${reason.replace(/[^.!?]$/, '$&.')}`;
}
