import { createParser } from 'eventsource-parser';
import type { WireEvent } from '../run/event';
import { isTerminalEvent } from '../run/status';
import { ApiError, assertContentType, runPath, send, type ClientOptions } from './http';

export interface StreamOptions {
  /** Default: 0, from the run's first event. */
  afterSeq?: number;
  /** Ends the iteration, without an error. */
  signal?: AbortSignal;
  onConnection?: (state: 'open' | 'reconnecting') => void;
}

const HEARTBEAT_MS = 5000;
/** A connection that delivers nothing for this long, not even a heartbeat, is treated as dead. */
const IDLE_TIMEOUT_MS = 3 * HEARTBEAT_MS;
const MAX_BACKOFF_MS = 2000;

/** Yields a run's events, each once and in order, until the run ends. Reconnects after failures. */
export async function* streamEvents(
  server: ClientOptions,
  runId: string,
  { afterSeq = 0, signal, onConnection }: StreamOptions = {},
): AsyncGenerator<WireEvent, void> {
  for (let failures = 0; !signal?.aborted; failures += 1) {
    const connection = new AbortController();
    const disconnect = (): void => connection.abort();
    signal?.addEventListener('abort', disconnect, { once: true });
    try {
      // Starts one event early, to detect a run whose terminal event is at `afterSeq`.
      const query = {
        afterSeq: Math.max(afterSeq - 1, 0),
        includeSnapshot: false,
        heartbeatMs: HEARTBEAT_MS,
      };
      const path = `${runPath(runId)}/stream`;
      const response = await send(server, 'GET', path, { query, signal: connection.signal });
      assertContentType(response, 'text/event-stream');
      onConnection?.('open');
      failures = 0;
      for await (const event of parseEvents(response, disconnect)) {
        if (event.seq > afterSeq) yield event;
        afterSeq = Math.max(afterSeq, event.seq);
        if (isTerminalEvent(event)) return;
      }
    } catch (error) {
      if (error instanceof ApiError && !isRetryable(error)) throw error;
    } finally {
      signal?.removeEventListener('abort', disconnect);
      disconnect();
    }
    if (signal?.aborted) return;
    onConnection?.('reconnecting');
    await new Promise((resolve) =>
      setTimeout(resolve, Math.min(100 * 2 ** failures, MAX_BACKOFF_MS)),
    );
  }
}

function isRetryable({ status }: ApiError): boolean {
  return status === 0 || status === 429 || status >= 500;
}

async function* parseEvents(response: Response, onIdle: () => void): AsyncGenerator<WireEvent> {
  const parsed: WireEvent[] = [];
  const parser = createParser({
    onEvent({ event, data }) {
      if (event === 'canonical_event') parsed.push(JSON.parse(data) as WireEvent);
    },
  });
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  for (;;) {
    const idleTimer = setTimeout(onIdle, IDLE_TIMEOUT_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(idleTimer));
    if (done) return;
    parser.feed(value);
    yield* parsed.splice(0);
  }
}
