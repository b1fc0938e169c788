import type { Request } from 'express';
import { z } from 'zod';
import { toWireEvent, type RunEvent } from '../../lib/run/event';
import { whole } from './params';
import { validate } from './validate';

export const resumeHeader = z.object({ 'last-event-id': whole(0).default(0) });

/** A browser that reconnects repeats its URL, and says in this header how far it got. */
export function lastEventId(req: Request): number {
  return validate(resumeHeader, req.headers, 'headers')['last-event-id'];
}

/** Only events carry an `id`, so that `Last-Event-ID` is always a `seq`. */
export function frame(name: 'snapshot' | 'heartbeat', data: unknown): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;
}

export function eventFrames(events: RunEvent[]): string {
  return events
    .map((e) => `event: canonical_event\nid: ${e.seq}\ndata: ${JSON.stringify(toWireEvent(e))}\n\n`)
    .join('');
}
