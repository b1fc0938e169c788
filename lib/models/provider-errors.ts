// Turns a failed exchange into a `ProviderError` that quotes the provider and holds no secret.
import { asObject, asText, isObject, type JsonObject } from '../run/json';
import { messageOf } from '../util/errors';
import { shorten } from '../util/text';
import type { Provider } from './provider';
import { ProviderError } from './types';

export interface HttpReply {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  text: string;
  /** Absent if the body is not JSON. */
  json?: unknown;
}

const MAX_QUOTE_CHARS = 600;
/** A shorter secret is masked only as a whole word, so that it does not garble other words. */
const MIN_SECRET_CHARS = 8;
const MASK = '[redacted]';
const TRANSIENT_STATUSES = [408, 409, 429];
/** Failures of TLS that a retry cannot cure. */
export const TLS_MISCONFIGURATION = /CERT|UNABLE_TO_VERIFY|ERR_SSL_WRONG_VERSION_NUMBER/;

/** Masks each secret, also where it is escaped for JSON or for a URL. */
export function redact(text: string, secrets: string[]): string {
  const forms = secrets.filter(Boolean).flatMap((secret) => {
    const escaped = JSON.stringify(secret).slice(1, -1);
    return [secret, escaped, escaped.replaceAll('/', '\\/'), encodeURIComponent(secret)];
  });
  const patterns = [...new Set(forms)]
    .sort((a, b) => b.length - a.length)
    .map((form) => {
      const literal = form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
      return form.length < MIN_SECRET_CHARS ? `(?<!\\w)${literal}(?!\\w)` : literal;
    });
  return patterns.length > 0 ? text.replace(new RegExp(patterns.join('|'), 'g'), MASK) : text;
}

/** Text from outside as one bounded line. It is masked first, so that no cut splits a secret. */
export function safeQuote({ secrets }: Provider, text: string): string {
  const line = redact(text, secrets)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  // Databases reject unpaired surrogates.
  return Buffer.from(shorten(line, MAX_QUOTE_CHARS)).toString();
}

/** The failure that a reply's status or its `error` field reports, if there is one. */
export function reportedError(provider: Provider, reply: HttpReply): ProviderError | undefined {
  const { status, headers, json } = reply;
  if (status >= 300 && status < 400) {
    const [target = ''] = String(headers.location ?? 'another address').split('?');
    const advice = 'Redirects are not followed, so correct the base URL.';
    const problem = `, a redirect to ${safeQuote(provider, target)}. ${advice}`;
    return replyError(provider, reply, problem, false);
  }
  if (status >= 400) {
    const isTransient = status >= 500 || TRANSIENT_STATUSES.includes(status);
    return replyError(provider, reply, `: ${wordsOf(provider, reply)}`, isTransient);
  }
  if (errorIn(json) === undefined) return undefined;
  return replyError(provider, reply, ` with an error: ${wordsOf(provider, reply)}`, true);
}

/** For a success status whose body is something other than what was asked for. */
export function unexpectedReply(
  provider: Provider,
  reply: HttpReply,
  expected = "a model's reply",
): ProviderError {
  return replyError(
    provider,
    reply,
    `, but not with ${expected}: ${wordsOf(provider, reply)}`,
    true,
  );
}

export function connectionError(provider: Provider, error: unknown): ProviderError {
  // Node reports one error for each address that it tried, under an empty message.
  const { errors: [first = error] = [] } = error as { errors?: unknown[] };
  const code = asText(asObject(first)?.code) ?? '';
  const { name, baseUrl } = provider;
  return new ProviderError(
    `The connection to ${name} (${baseUrl.origin}) failed: ${safeQuote(provider, messageOf(first) || code)}`,
    { isTransient: !TLS_MISCONFIGURATION.test(code) },
  );
}

function replyError(
  { name }: Provider,
  reply: HttpReply,
  problem: string,
  isTransient: boolean,
): ProviderError {
  const { status } = reply;
  return new ProviderError(`${name} answered ${status}${problem}`, {
    isTransient,
    status,
    retryAfterMs: retryAfterMs(reply),
    ...(status === 200 && hasUsage(reply) && { mayBeBilled: true }),
  });
}

function hasUsage({ json }: HttpReply): boolean {
  const usage = asObject(asObject(json)?.usage ?? asObject(json)?.usageMetadata) ?? {};
  return Object.values(usage).some((count) => typeof count === 'number' && count > 0);
}

/** The body's `error`. Routers put it on the choice if the model failed while it was writing. */
function errorIn(json: unknown): JsonObject | string | undefined {
  const body = asObject(Array.isArray(json) ? json[0] : json);
  const choice = Array.isArray(body?.choices) ? asObject(body.choices[0]) : undefined;
  const error = body?.error ?? choice?.error;
  return isObject(error) && Object.keys(error).length > 0 ? error : asText(error);
}

function wordsOf(provider: Provider, { json, text }: HttpReply): string {
  const error = errorIn(json);
  const { message, Message, detail } = asObject(error) ?? asObject(json) ?? {};
  const words =
    asText(message ?? Message ?? detail) ?? (isObject(error) ? JSON.stringify(error) : error);
  const pageTitle = /<title>([^<]{1,200})<\/title>/i.exec(text)?.[1];
  return safeQuote(provider, words ?? pageTitle ?? text) || '(an empty body)';
}

export function retryAfterMs({ headers, json }: HttpReply): number | undefined {
  const header = (name: string): string => [headers[name]].flat()[0]?.trim() ?? '';
  const scaled = (text: string, unitMs: number): number | undefined =>
    /^\d{1,12}(\.\d+)?$/.test(text) ? Math.ceil(Number(text) * unitMs) : undefined;
  const retryAfter = header('retry-after');
  return (
    scaled(header('retry-after-ms'), 1) ??
    scaled(retryAfter, 1000) ??
    msUntil(retryAfter, header('date')) ??
    scaled(googleRetryDelay(json).replace(/s$/, ''), 1000)
  );
}

/** Counts from the server's own `Date`, because its clock may differ from ours. */
function msUntil(httpDate: string, serverDate: string): number | undefined {
  // Date.parse also takes text such as `-5`.
  const time = /\d\d:\d\d:\d\d/.test(httpDate) ? Date.parse(httpDate) : NaN;
  if (Number.isNaN(time)) return undefined;
  return Math.max(0, time - (Date.parse(serverDate) || Date.now()));
}

/** Google sends no header, but a `RetryInfo` among the error's details. */
function googleRetryDelay(json: unknown): string {
  const details = asObject(errorIn(json))?.details;
  if (!Array.isArray(details)) return '';
  return details.map((detail) => asText(asObject(detail)?.retryDelay)).find(Boolean) ?? '';
}
