// One HTTP POST of an action or a Slack message.
import { once } from 'node:events';
import type { Dispatcher } from 'undici';
import { packageVersion } from '../config/paths';
import type { DispatcherFor } from '../models/proxy';
import type { ActionResponse } from '../records/action';
import type { Secrets } from '../remote/secrets';
import { shorten } from '../util/text';

export interface Post {
  origin: string;
  /** With the query. It is sent as it is. */
  path: string;
  headers: Record<string, string>;
  body: string;
}

export interface SendResult {
  /** Absent for a success. */
  error?: string;
  isTransient?: boolean;
  retryAfterMs?: number;
  response?: ActionResponse;
}

interface PostOptions {
  dispatcherFor: DispatcherFor;
  secrets: Secrets;
  /** Ends the wait for the response's status. */
  signal: AbortSignal;
}

/** The status alone decides the result, so the body gets little time. */
const BODY_TIMEOUT_MS = 2000;
const MAX_READ_BYTES = 64 * 1024;
const MAX_KEPT_CHARS = 8192;

/** Redirects are not followed. Throws only for an invalid proxy setting. */
export async function post(
  { origin, path, headers, body }: Post,
  { dispatcherFor, secrets, signal }: PostOptions,
): Promise<SendResult> {
  const dispatcher = dispatcherFor(new URL(origin));
  let response: Dispatcher.ResponseData | undefined;
  try {
    const request = dispatcher.request({
      origin,
      path,
      method: 'POST',
      headers: {
        'content-type': 'application/json',
        'user-agent': `convene/${packageVersion}`,
        ...headers,
        'accept-encoding': 'identity',
      },
      body,
      signal,
    });
    // undici notices an abort only after it has connected.
    response = await Promise.race([request, once(signal, 'abort').then(() => undefined)]);
  } catch (error) {
    // Only the code is kept, because the message may name a host that came from a variable.
    const { code = 'no valid answer' } = error as { code?: string };
    if (!signal.aborted) return { error: `The connection failed: ${code}.`, isTransient: true };
  }
  if (!response) return { error: 'No answer came in time.', isTransient: true };

  const { statusCode } = response;
  const { text, isPartial } = await readBody(response.body);
  const masked = secrets.mask(text, isPartial);
  const truncated = isPartial || masked.length > MAX_KEPT_CHARS;
  return {
    ...judge(response),
    response: { statusCode, body: shorten(masked, MAX_KEPT_CHARS), truncated },
  };
}

function judge({ statusCode, headers }: Dispatcher.ResponseData): SendResult {
  if (statusCode >= 200 && statusCode < 300) return {};
  const hint = statusCode >= 300 && statusCode < 400 ? ' Redirects are not followed.' : '';
  const retryAfter = String(headers['retry-after']).trim();
  return {
    error: `The receiver answered ${statusCode}.${hint}`,
    isTransient: statusCode >= 500 || statusCode === 408 || statusCode === 429,
    retryAfterMs: /^\d+$/.test(retryAfter)
      ? Number(retryAfter) * 1000
      : Date.parse(retryAfter) - Date.now() || undefined,
  };
}

async function readBody(
  body: Dispatcher.ResponseData['body'],
): Promise<{ text: string; isPartial: boolean }> {
  const chunks: Buffer[] = [];
  let size = 0;
  let isPartial = false;
  const timer = setTimeout(() => body.destroy(), BODY_TIMEOUT_MS);
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      isPartial = size > MAX_READ_BYTES;
      if (isPartial) break;
    }
  } catch {
    isPartial = true;
  } finally {
    clearTimeout(timer);
  }
  return { text: Buffer.concat(chunks).toString(), isPartial };
}
