// Calls an OpenAI-compatible endpoint without the gateway, with the limits of the Python kit.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseJson } from '../../../lib/models/apis/json';
import type { DispatcherFor } from '../../../lib/models/proxy';
import { asObject, asText, type JsonObject } from '../../../lib/run/json';
import { messageOf } from '../../../lib/util/errors';
import { shorten } from '../../../lib/util/text';

const TIMEOUT_MS = 60_000;
const RETRY_DELAYS_MS = [500, 1000];
const MAX_QUOTED_LENGTH = 500;

let dispatcherFor: DispatcherFor | undefined;

export async function sendDirectly(
  { baseUrl, apiKey }: { baseUrl: string; apiKey?: string },
  body: JsonObject,
  stopped: AbortSignal,
): Promise<JsonObject> {
  if (!URL.canParse(baseUrl)) throw new Error('CONVENE_MODEL_BASE_URL is not a URL.');
  const url = new URL(baseUrl);
  url.pathname = `${url.pathname.replace(/\/$/, '')}/chat/completions`;
  // The query string is left out of errors, because it may hold a key.
  const endpoint = url.origin + url.pathname;

  for (let attempt = 0; ; attempt += 1) {
    const { status, text } = await post(url, apiKey, body, stopped);
    const reply = asObject(parseJson(text));
    if (status === 200) {
      if (Array.isArray(reply?.choices) && reply.choices.length > 0) return reply;
      throw new Error(`${endpoint} did not answer with a chat completion.`);
    }
    const isTransient = status === undefined || [408, 409, 429].includes(status) || status >= 500;
    const delayMs = RETRY_DELAYS_MS[attempt];
    if (!isTransient || delayMs === undefined) {
      const words = shorten(asText(asObject(reply?.error)?.message) ?? text, MAX_QUOTED_LENGTH);
      throw new Error(`${endpoint} ${status ? `answered ${status}` : 'did not answer'}: ${words}`);
    }
    await sleep(delayMs, undefined, { signal: stopped });
  }
}

/** Without a status, `text` says why there was no response. */
async function post(
  url: URL,
  apiKey: string | undefined,
  body: JsonObject,
  stopped: AbortSignal,
): Promise<{ status?: number; text: string }> {
  // Slow to load, and needed only here.
  const { request } = await import('undici');
  dispatcherFor ??= (await import('../../../lib/models/proxy.js')).openDispatchers(process.env);
  const dispatcher = dispatcherFor(url);
  try {
    const response = await request(url, {
      method: 'POST',
      headers: { authorization: `Bearer ${apiKey || 'none'}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
      headersTimeout: TIMEOUT_MS,
      bodyTimeout: TIMEOUT_MS,
      signal: stopped,
      dispatcher,
    });
    return { status: response.statusCode, text: await response.body.text() };
  } catch (error) {
    stopped.throwIfAborted();
    return { text: messageOf(error) };
  }
}
