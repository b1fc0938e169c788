import { once } from 'node:events';
import type { Response } from 'express';

/** Aborts when the client disconnects or the response ends. */
export function closedSignal(res: Response): AbortSignal {
  const closed = new AbortController();
  if (res.closed) closed.abort();
  else res.once('close', () => closed.abort());
  return closed.signal;
}

export interface ResponseStream {
  closed: AbortSignal;
  /** Resolves when the socket has drained, so a slow client delays only its own response. */
  write: (chunk: string | Buffer) => Promise<void>;
}

/** Sends the headers of a streamed response. */
export function openResponseStream(
  res: Response,
  contentType = 'text/event-stream',
): ResponseStream {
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
