// MCP over Streamable HTTP. The SDK leaves a request waiting when its stream breaks, and reads any
// size, so its `fetch` is wrapped here.
import { setMaxListeners } from 'node:events';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import type { DispatcherFor } from '../models/proxy';
import { guardedFetch } from '../remote/fetch';
import { RemoteError } from '../remote/protocol';
import { statusError } from '../remote/response';
import { asObject, type JsonObject } from '../run/json';
import { messageOf } from '../util/errors';
import { rejectOnAbort, type AddressGuard } from '../webhooks/address-guard';
import { LOST, MAX_MESSAGE_BYTES, NEEDS_RESTART, ServerFailure, tooLargeResponse } from './failure';
import type { HttpTarget } from './target';

export interface HttpDeps {
  addressGuard: AddressGuard;
  dispatcherFor: DispatcherFor;
}

/** The JSON-RPC error that stands for a response whose stream ended without it. */
export const STREAM_LOST = { code: -32099, message: 'The connection closed before its answer.' };

const END_SESSION_MS = 1000;
const NOT_CONNECTED = /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UNREACH|EADDRNOTAVAIL|CONNECT_TIMEOUT/;
/** After another transient status, the tool itself may have failed or be still at work. */
const NOT_HANDLED_STATUSES = [408, 425, 429, 503];
const BAD_GATEWAY = 502;

export function openHttp({ url, headers }: HttpTarget, deps: HttpDeps): Transport {
  const send = guardedFetch({ ...deps, trusted: url, headers });
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  /** By request id. A server never ends the response of a request that was cancelled. */
  const open = new Map<unknown, AbortController>();

  async function post(init: RequestInit): Promise<Response> {
    const { id, method, params } = JSON.parse(init.body as string) as JsonObject;
    const isRequest = method !== undefined && id !== undefined;
    const request = new AbortController();
    const abort = (): void => request.abort();
    closing.signal.addEventListener('abort', abort, { once: true });
    if (isRequest) open.set(id, request);
    function onEnd(): void {
      closing.signal.removeEventListener('abort', abort);
      if (isRequest) open.delete(id);
    }

    try {
      const options = { signal: request.signal, maxBytes: MAX_MESSAGE_BYTES };
      const response = await send(url, { ...init, ...options, redirect: 'follow' });
      if (!response.ok) throw await statusFailure(response, init);
      if (isRequest && response.headers.get('content-type')?.includes('text/event-stream'))
        return new Response(endingInResponse(response.body!, id, onEnd), response);
      const text = await response.text().catch((error: unknown) => {
        if (!isTooLarge(error)) throw error;
        return JSON.stringify(tooLargeResponse(id));
      });
      onEnd();
      return new Response(text || null, response);
    } catch (error) {
      onEnd();
      throw error instanceof RemoteError ? connectionFailure(error) : error;
    } finally {
      if (method === 'notifications/cancelled') open.get(asObject(params)?.requestId)?.abort();
    }
  }

  const transport = new StreamableHTTPClientTransport(new URL(url), {
    fetch(_, init = {}) {
      if (init.method === 'POST') return post(init);
      // The optional stream for a server's own notifications is not needed.
      if (init.method === 'GET' && !new Headers(init.headers).has('last-event-id'))
        return Promise.resolve(new Response(null, { status: 405 }));
      return send(url, { ...init, redirect: 'follow', maxBytes: MAX_MESSAGE_BYTES });
    },
  });
  const close = transport.close.bind(transport);
  transport.close = async () => {
    if (closing.signal.aborted) return;
    closing.abort();
    const ending = rejectOnAbort(transport.terminateSession(), AbortSignal.timeout(END_SESSION_MS));
    await ending.catch(() => undefined);
    await close();
  };
  // The SDK has given up on resuming a stream. Closing fails the requests that wait for it.
  transport.onerror = ({ message }) => {
    if (message.startsWith('Maximum reconnection attempts')) void transport.close();
  };
  return transport;
}

const isTooLarge = (error: unknown): boolean =>
  error instanceof RemoteError && error.code === 'ANSWER_TOO_LARGE';

function connectionFailure(error: RemoteError): ServerFailure {
  const { message, isTransient } = error;
  if (!isTransient) return new ServerFailure(message);
  return new ServerFailure(message, NOT_CONNECTED.test(message) ? { maxAttempts: Infinity } : LOST);
}

async function statusFailure(response: Response, init: RequestInit): Promise<ServerFailure> {
  const { status } = response;
  const error = await statusError(response);
  const [message, { retryAfterMs }] = [messageOf(error), error];
  // The protocol says 404 for a session that a restart has lost, and many servers answer 400.
  if ([400, 404].includes(status) && new Headers(init.headers).has('mcp-session-id'))
    return new ServerFailure(message, NEEDS_RESTART);
  if (!error.isTransient) return new ServerFailure(message);
  const mayHaveRun = !NOT_HANDLED_STATUSES.includes(status);
  if (mayHaveRun && status !== BAD_GATEWAY) return new ServerFailure(message, LOST);
  return new ServerFailure(message, { maxAttempts: Infinity, mayHaveRun, retryAfterMs });
}

/**
 * The same events, and then an error response, which the SDK ignores if the real one came first. A
 * stream with event ids gets none, because the SDK resumes it.
 */
function endingInResponse(body: ReadableStream, id: unknown, onEnd: () => void): ReadableStream {
  const reader = (body as ReadableStream<Uint8Array>).getReader();
  let isResumable = false;
  let recent = '\n';
  return new ReadableStream({
    async pull(controller) {
      let last: object | undefined;
      try {
        const { value } = await reader.read();
        if (value) {
          recent = recent.slice(-3) + Buffer.from(value).toString('latin1');
          isResumable ||= recent.includes('\nid:');
          return controller.enqueue(value);
        }
      } catch (error) {
        if (isTooLarge(error)) last = tooLargeResponse(id);
      }
      onEnd();
      if (!isResumable) last ??= { jsonrpc: '2.0', id, error: STREAM_LOST };
      if (last) controller.enqueue(Buffer.from(`\n\ndata: ${JSON.stringify(last)}\n\n`));
      controller.close();
    },
    cancel: (reason) => reader.cancel(reason).finally(onEnd),
  });
}
