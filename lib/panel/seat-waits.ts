import { note } from '../run/observation';
import { SEAT_WAITING } from '../run/panel/result';
import type { SeatContext } from './seat-context';

/** A peer's message may differ at each attempt, and each change is an event. */
const MAX_WAITING_EVENTS = 5;

/** Tells the run why a seat is taking long, once for each reason, until `signal` aborts. */
export function waitReporter(context: SeatContext, signal: AbortSignal): (reason: string) => void {
  const { seat: participantId, round } = context.seatCase;
  const since = new Date().toISOString();
  const reasons = new Set<string>();
  return (reason) => {
    if (signal.aborted || reasons.has(reason) || reasons.size === MAX_WAITING_EVENTS) return;
    const key = `${SEAT_WAITING} ${round} ${participantId} ${since} ${reasons.add(reason).size}`;
    const subject = { kind: 'participant', id: participantId };
    const data = { participantId, round, reason, since };
    context.report(note(key, { type: SEAT_WAITING, subject, data }));
  };
}
