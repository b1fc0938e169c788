// MCP's stdio transport, as a relay to `/mcp`.
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApiError } from '../client/http';
import { asObject, isObject, type JsonObject } from '../run/json';
import { isConveneError, messageOf } from '../util/errors';
import { forward, type Upstream } from './forward';
import { errorResult, INVALID_REQUEST, PARSE_ERROR, SERVER_ERROR } from './wire';

/** How often the tools are compared with those that the host has. */
const POLL_MS = 3000;
/** For every request but a tool call. */
const REQUEST_TIMEOUT_MS = 30_000;
/** How long a tool call may still wait once the input has ended, as when it is piped in. */
const CLOSE_GRACE_MS = 2000;

/** The reason for aborting a request that the host has cancelled, and that gets no response. */
const CANCELLED = Symbol('cancelled');

type Send = (message: JsonObject) => void;

function ownRequest(upstream: Upstream, method: string): Promise<JsonObject> {
  const signal = AbortSignal.timeout(REQUEST_TIMEOUT_MS);
  return forward(upstream, JSON.stringify({ jsonrpc: '2.0', id: 0, method }), { signal });
}

/** Resolves when `input` has ended. Throws, before it reads anything, if the API cannot be used. */
export async function relay(upstream: Upstream, input: Readable, send: Send): Promise<void> {
  await ownRequest(upstream, 'ping').catch((error: Error) => {
    if (error.name !== 'TimeoutError') throw error;
    const message = `The API did not answer within ${REQUEST_TIMEOUT_MS / 1000} s.`;
    throw new ApiError(0, 'SERVER_UNREACHABLE', message);
  });

  const closing = new AbortController();
  const pending = new Map<AbortController, { request: JsonObject; answered: Promise<void> }>();
  const setListedTools = watchTools(upstream, send, closing.signal);

  async function answer(line: string, request: JsonObject, signal: AbortSignal): Promise<void> {
    const response = await forward(upstream, line, { signal, onNotification: send }).catch(
      (error: unknown) => toFailure(request, error),
    );
    if (signal.reason === CANCELLED) return;
    const result = asObject(response.result);
    if (result && request.method === 'tools/list') setListedTools(result);
    if (result && request.method === 'initialize')
      result.capabilities = { ...asObject(result.capabilities), tools: { listChanged: true } };
    send(response);
  }

  for await (const line of linesOf(input)) {
    const message = line.trim() && parseLine(line, send);
    if (!message) continue;
    if (message.method === 'notifications/cancelled') {
      const requestId = asObject(message.params)?.requestId;
      for (const [call, { request }] of pending)
        if (request.id === requestId) call.abort(CANCELLED);
    }
    // The server keeps no state, so it has no use for notifications and responses.
    if (!('id' in message) || 'result' in message || 'error' in message) continue;
    const call = new AbortController();
    const answered = answer(line, message, call.signal).finally(() => pending.delete(call));
    pending.set(call, { request: message, answered });
  }

  closing.abort();
  await Promise.all(
    [...pending].map(([call, { request, answered }]) => {
      const limitMs = request.method === 'tools/call' ? CLOSE_GRACE_MS : REQUEST_TIMEOUT_MS;
      const stopped = new ApiError(0, 'CALL_CANCELLED', 'The input ended before the answer came.');
      const timer = setTimeout(() => call.abort(stopped), limitMs);
      return answered.finally(() => clearTimeout(timer));
    }),
  );
}

/** Newer versions of `readline` also end a line at U+2028, which JSON allows inside a string. */
async function* linesOf(input: Readable): AsyncGenerator<string> {
  let partial = '';
  for await (const chunk of input.setEncoding('utf8') as AsyncIterable<string>) {
    const [first, ...rest] = chunk.split('\n');
    const lines = [partial + first, ...rest];
    partial = lines.pop()!;
    yield* lines;
  }
  yield partial;
}

/** Answers a line that is not one message with an error. */
function parseLine(line: string, send: Send): JsonObject | undefined {
  let error = { code: INVALID_REQUEST, message: 'A line must be one JSON-RPC message.' };
  try {
    const message: unknown = JSON.parse(line);
    if (isObject(message) && ('id' in message || 'method' in message)) return message;
  } catch (cause) {
    error = { code: PARSE_ERROR, message: `The line is not valid JSON: ${messageOf(cause)}` };
  }
  send({ jsonrpc: '2.0', id: null, error });
  return undefined;
}

/** A tool call fails with a tool error, which hosts show to their model. */
function toFailure({ id, method }: JsonObject, error: unknown): JsonObject {
  const code = isConveneError(error) || error instanceof ApiError ? error.code : 'INTERNAL_ERROR';
  const isInvalid = code === 'VALIDATION_ERROR';
  if (method === 'tools/call' && !isInvalid)
    return { jsonrpc: '2.0', id, result: errorResult(code, messageOf(error)) };
  const message = `${code}: ${messageOf(error)}`;
  return {
    jsonrpc: '2.0',
    id,
    error: { code: isInvalid ? INVALID_REQUEST : SERVER_ERROR, message },
  };
}

/** Tells the host when its tools have changed. The returned function takes the list that it has. */
function watchTools(upstream: Upstream, send: Send, signal: AbortSignal): (list: object) => void {
  let listed: string | undefined;
  async function poll(): Promise<void> {
    while (await sleep(POLL_MS, true, { signal }).catch(() => false)) {
      if (listed === undefined) continue;
      // While the API is down, the host keeps its list.
      const response = await ownRequest(upstream, 'tools/list').catch(() => undefined);
      if (!response?.result || JSON.stringify(response.result) === listed) continue;
      listed = undefined;
      send({ jsonrpc: '2.0', method: 'notifications/tools/list_changed' });
    }
  }
  void poll();
  return (list) => (listed = JSON.stringify(list));
}
