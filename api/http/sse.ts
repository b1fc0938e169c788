import type { Request } from 'express';
import { z } from 'zod';
import { toWireEvent, type RunEvent } from '../../lib/run/event';
import { integerParam } from './params';
import { validate } from './validate';

export const resumeHeader = z.object({ 'last-event-id': integerParam(0).default(0) });

/** A reconnecting browser repeats the URL, and sends its last received `seq` in this header. */
export function lastEventId(req: Request): number {
  return validate(resumeHeader, req.headers, 'headers')['last-event-id'];
}

/** A frame without an `id`. Only run events have an `id`, so `Last-Event-ID` is always a `seq`. */
export function sseFrame(name: 'snapshot' | 'heartbeat', data: unknown): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;
}

export function eventFrames(events: RunEvent[]): string {
  return events
    .map((e) => `event: canonical_event\nid: ${e.seq}\ndata: ${JSON.stringify(toWireEvent(e))}\n\n`)
    .join('');
}
