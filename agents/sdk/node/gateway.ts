import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import type { GatewayAccess } from '../../../lib/hosting/bootstrap';
import { asObject, asText, type JsonObject } from '../../../lib/run/json';
import { messageOf } from '../../../lib/util/errors';

/** What an OpenAI or Anthropic client needs to call models for one run. */
export interface Gateway {
  openaiBaseUrl: string;
  anthropicBaseUrl: string;
  /** Valid until the agent leaves the run. Not enumerable, so that it stays out of logs. */
  apiKey: string;
}

/** The gateway's final answer: it has already retried whatever can be retried. */
export class GatewayError extends Error {
  override name = 'GatewayError';

  constructor(
    message: string,
    /** Such as `BUDGET_EXCEEDED`. Absent, as is `status`, if the gateway did not answer. */
    readonly code?: string,
    readonly status?: number,
  ) {
    super(code ? `${message} (${code}, HTTP ${status})` : message);
  }
}

export function describeGateway({ url, token }: GatewayAccess): Gateway {
  const urls = { openaiBaseUrl: `${url}/openai/v1`, anthropicBaseUrl: `${url}/anthropic` };
  return Object.defineProperty(urls, 'apiKey', { value: token }) as Gateway;
}

/** Waits until the gateway answers or `signal` aborts. `fetch` would give up after five minutes. */
export async function postToGateway(
  { url, token }: GatewayAccess,
  path: string,
  body: object,
  signal?: AbortSignal,
): Promise<JsonObject> {
  const content = JSON.stringify(body);
  const headers = {
    authorization: `Bearer ${token}`,
    'content-type': 'application/json',
    'x-convene-allow-unfinished': 'true',
  };
  let response: IncomingMessage;
  let answer: JsonObject;
  try {
    // The global agent may be set to use a proxy.
    const sent = request(url + path, { method: 'POST', headers, signal, agent: false });
    // An error after the response has begun also ends the response, and is thrown from there.
    sent.on('error', () => undefined).end(content);
    [response] = (await once(sent, 'response')) as [IncomingMessage];
    answer = asObject(await json(response)) ?? {};
  } catch (error) {
    signal?.throwIfAborted();
    throw new GatewayError(`The gateway did not answer: ${messageOf(error)}`);
  }
  if (response.statusCode === 200) return answer;
  const { message, code } = asObject(answer.error) ?? {};
  throw new GatewayError(String(message), asText(code), response.statusCode);
}
