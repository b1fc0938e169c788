// Words for what went wrong with a peer.
import { parseJson } from '../models/apis/json';
import { TLS_MISCONFIGURATION } from '../models/provider-errors';
import { asObject, asText } from '../run/json';
import { shorten } from '../util/text';
import { RemoteError } from './protocol';

/** Far more than is shown, so that secrets are masked before the cut that readers see. */
const MAX_WORDS_CHARS = 8192;
const HTML = /^\s*<(!doctype html|html|head|body)\b/i;

const CAUSES = new Map([
  ['ECONNREFUSED', 'nothing listens at the address'],
  ['ENOTFOUND', 'the host name is unknown'],
  ['ECONNRESET', 'it was closed before the whole answer came'],
  ['UND_ERR_SOCKET', 'it was closed before the whole answer came'],
  ['UND_ERR_CONNECT_TIMEOUT', 'the host did not accept it in time'],
  ['ERR_SSL_WRONG_VERSION_NUMBER', 'the port does not speak HTTPS'],
]);

export function errorCodeOf(error: unknown): string {
  // Node reports one error for each address that it tried.
  const { errors: [first = error] = [] } = error as { errors?: unknown[] };
  return asText((first as { code?: unknown }).code) ?? '';
}

/** Only the code is kept, because the message may name a host that came from a variable. */
export function connectionError(error: unknown): RemoteError {
  const code = errorCodeOf(error) || 'no valid answer';
  const cause = CAUSES.has(code) ? `${CAUSES.get(code)} (${code})` : code;
  return new RemoteError(`The connection failed: ${cause}.`, {
    isTransient: !TLS_MISCONFIGURATION.test(code),
  });
}

export const isHtml = (text: string): boolean => HTML.test(text);

/** What an error's body says, on one line: a JSON error's message, a page's title, or its text. */
export function wordsIn(body: string): string {
  const json = asObject(parseJson(body));
  const message = asObject(json?.error)?.message ?? json?.message ?? json?.detail ?? json?.error;
  const title = /<(?:title|h1)>([^<]+)<\//i.exec(body)?.[1];
  const page = isHtml(body) ? `an HTML page${title ? `, "${title.trim()}"` : ''}` : undefined;
  const words = (asText(message) ?? page ?? body).replace(/[\s\p{Cc}]+/gu, ' ').trim();
  return shorten(words, MAX_WORDS_CHARS);
}
