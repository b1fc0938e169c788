import { createParser } from 'eventsource-parser';
import type { WireEvent } from '../run/event';
import { isTerminalEvent } from '../run/status';
import { ApiError, assertContentType, runPath, send, type ClientOptions } from './http';
import { backoffMs } from './retries';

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

/** Yields a run's events, each once and in order, until the run ends. Reconnects after failures. */
export async function* streamEvents(
  server: ClientOptions,
  runId: string,
  { afterSeq = 0, signal, onConnection }: StreamOptions = {},
): AsyncGenerator<WireEvent, void> {
  const path = runPath(runId);
  for (let failures = 0; !signal?.aborted; failures += 1) {
    const onOpen = (): void => {
      onConnection?.('open');
      failures = 0;
    };
    try {
      // Starts one event early, to detect a run whose terminal event is at `afterSeq`.
      for await (const event of connect(server, path, Math.max(afterSeq - 1, 0), signal, onOpen)) {
        if (event.seq > afterSeq) yield event;
        afterSeq = Math.max(afterSeq, event.seq);
        if (isTerminalEvent(event)) return;
      }
    } catch (error) {
      if (error instanceof ApiError && !isRetryable(error)) throw error;
    }
    if (signal?.aborted) return;
    onConnection?.('reconnecting');
    await new Promise((resolve) => setTimeout(resolve, backoffMs(failures)));
  }
}

function isRetryable({ status }: ApiError): boolean {
  return status === 0 || status === 429 || status >= 500;
}

/** Yields the events of one connection to the run at `path`, until the connection ends. */
export async function* connect(
  server: ClientOptions,
  path: string,
  afterSeq: number,
  signal?: AbortSignal,
  onOpen?: () => void,
): AsyncGenerator<WireEvent, void> {
  const connection = new AbortController();
  const disconnect = (): void => connection.abort();
  const unlessIdle = <Result>(pending: Promise<Result>): Promise<Result> => {
    const idleTimer = setTimeout(disconnect, IDLE_TIMEOUT_MS);
    return pending.finally(() => clearTimeout(idleTimer));
  };
  signal?.throwIfAborted();
  signal?.addEventListener('abort', disconnect, { once: true });
  try {
    const query = { afterSeq, includeSnapshot: false, heartbeatMs: HEARTBEAT_MS };
    const response = await unlessIdle(
      send(server, 'GET', `${path}/stream`, { query, signal: connection.signal }),
    );
    assertContentType(response, 'text/event-stream');
    onOpen?.();

    const parsed: WireEvent[] = [];
    const parser = createParser({
      onEvent({ event, data }) {
        if (event === 'canonical_event') parsed.push(JSON.parse(data) as WireEvent);
      },
    });
    const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
    for (;;) {
      const { done, value } = await unlessIdle(reader.read());
      if (done) return;
      parser.feed(value);
      yield* parsed.splice(0);
    }
  } finally {
    signal?.removeEventListener('abort', disconnect);
    disconnect();
  }
}
