// Sends one MCP request to a Convene API.
import { createParser } from 'eventsource-parser';
import type { ConveneClient } from '../client';
import { ApiError, assertContentType, type RequestOptions } from '../client/http';
import { asObject, type JsonObject } from '../run/json';
import { GET_RUN, RUN_COMMENT } from './wire';

export interface Upstream {
  /** Called for each request, because a restarted stack may have another port. */
  findServer: () => ConveneClient;
  /** The settings of `/mcp`. */
  query: RequestOptions['query'];
}

interface ForwardOptions {
  signal: AbortSignal;
  onNotification?: (notification: JsonObject) => void;
}

/** `request` stays text, because parsing would round long numbers. Returns the response. */
export async function forward(
  { findServer, query }: Upstream,
  request: string,
  { signal, onNotification }: ForwardOptions,
): Promise<JsonObject> {
  const response = await findServer().send('POST', '/mcp', {
    query,
    body: Buffer.from(request),
    headers: { accept: 'text/event-stream' },
    signal,
  });
  assertContentType(response, 'text/event-stream');

  let runId: string | undefined;
  let answer: JsonObject | undefined;
  const parser = createParser({
    onComment(comment) {
      if (comment.startsWith(RUN_COMMENT)) runId = comment.slice(RUN_COMMENT.length);
    },
    onEvent({ data }) {
      const message = asObject(JSON.parse(data));
      if (message?.method) onNotification?.(message);
      else answer = message;
    },
  });
  let cause: unknown;
  try {
    for await (const text of response.body!.pipeThrough(new TextDecoderStream())) parser.feed(text);
  } catch (error) {
    cause = error;
  }
  if (answer) return answer;
  const advice = runId
    ? `Run ${runId} has started. Do not start it again: call ${GET_RUN} with this runId.`
    : 'A run may have started: a call with the same idempotencyKey starts no second one.';
  const message = `The connection to Convene was lost. ${advice}`;
  throw new ApiError(0, 'SERVER_UNREACHABLE', message, undefined, { cause });
}
