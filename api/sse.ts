import { once } from 'node:events';
import type { Request, Response } from 'express';
import { z } from 'zod';
import { toWireEvent, type RunEvent } from '../lib/run/event';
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

/** Aborts when the client has gone, or the answer has been sent. */
export function closedSignal(res: Response): AbortSignal {
  const closed = new AbortController();
  if (res.closed) closed.abort();
  else res.once('close', () => closed.abort());
  return closed.signal;
}

export interface Outlet {
  closed: AbortSignal;
  /** Resolves when the client can take more, so a slow reader holds back only its own answer. */
  write: (chunk: string | Buffer) => Promise<void>;
}

/** Begins an answer that is written piece by piece. */
export function openOutlet(res: Response, contentType = 'text/event-stream'): Outlet {
  const closed = closedSignal(res);
  res.set({ 'content-type': contentType, 'cache-control': 'no-cache', 'x-accel-buffering': 'no' });
  res.flushHeaders();
  return {
    closed,
    async write(chunk) {
      if (closed.aborted || res.write(chunk)) return;
      await once(res, 'drain', { signal: closed }).catch(() => undefined);
    },
  };
}
