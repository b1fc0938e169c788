import { once } from 'node:events';
import type { Response } from 'express';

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
