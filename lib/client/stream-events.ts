import { createParser } from 'eventsource-parser';
import type { WireEvent } from '../run/event';
import { isTerminalEvent } from '../run/status';
import { ApiError, expectType, runPath, send, type ClientOptions } from './http';

export interface StreamOptions {
  /** Default: 0, from the run's first event. */
  afterSeq?: number;
  /** Ends the iteration, without an error. */
  signal?: AbortSignal;
  onConnection?: (state: 'open' | 'reconnecting') => void;
}

const HEARTBEAT_MS = 5000;
/** A connection that is cut without a word is noticed by its missing heartbeats. */
const SILENCE_MS = 3 * HEARTBEAT_MS;
const MAX_PAUSE_MS = 2000;

/** A run's events, each once and in order, up to its last. It outlasts restarts of the server. */
export async function* streamEvents(
  server: ClientOptions,
  runId: string,
  { afterSeq = 0, signal, onConnection }: StreamOptions = {},
): AsyncGenerator<WireEvent, void> {
  for (let failures = 0; !signal?.aborted; failures += 1) {
    const connection = new AbortController();
    const hangUp = (): void => connection.abort();
    signal?.addEventListener('abort', hangUp, { once: true });
    try {
      // Starting one early shows whether the run had ended by `afterSeq`.
      const query = {
        afterSeq: Math.max(afterSeq - 1, 0),
        includeSnapshot: false,
        heartbeatMs: HEARTBEAT_MS,
      };
      const path = `${runPath(runId)}/stream`;
      const response = await send(server, 'GET', path, { query, signal: connection.signal });
      expectType(response, 'text/event-stream');
      onConnection?.('open');
      failures = 0;
      for await (const event of eventsIn(response, hangUp)) {
        if (event.seq > afterSeq) yield event;
        afterSeq = Math.max(afterSeq, event.seq);
        if (isTerminalEvent(event)) return;
      }
    } catch (error) {
      if (error instanceof ApiError && !mayPass(error)) throw error;
    } finally {
      signal?.removeEventListener('abort', hangUp);
      hangUp();
    }
    if (signal?.aborted) return;
    onConnection?.('reconnecting');
    await new Promise((wake) => setTimeout(wake, Math.min(100 * 2 ** failures, MAX_PAUSE_MS)));
  }
}

function mayPass({ status }: ApiError): boolean {
  return status === 0 || status === 429 || status >= 500;
}

async function* eventsIn(response: Response, onSilence: () => void): AsyncGenerator<WireEvent> {
  const parsed: WireEvent[] = [];
  const parser = createParser({
    onEvent({ event, data }) {
      if (event === 'canonical_event') parsed.push(JSON.parse(data) as WireEvent);
    },
  });
  const reader = response.body!.pipeThrough(new TextDecoderStream()).getReader();
  for (;;) {
    const silence = setTimeout(onSilence, SILENCE_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(silence));
    if (done) return;
    parser.feed(value);
    yield* parsed.splice(0);
  }
}
