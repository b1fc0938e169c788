// A peer's response: its body, decoded and limited in size, and the error that its status stands for.
import { isUtf8 } from 'node:buffer';
import { pipeline, type Readable, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import iconv from 'iconv-lite';
import type { Dispatcher } from 'undici';
import { retryAfterMs } from '../models/provider-errors';
import { isKnownCharset } from '../util/charset';
import { connectionError, errorCodeOf, wordsIn } from './errors';
import { RemoteError } from './protocol';

interface ResponseOptions {
  url: URL;
  maxBytes: number;
  signal: AbortSignal;
}

const WITHOUT_BODY = [204, 205, 304];
/** 409 is what a service answers while it still works on a request with the same key. */
const TRANSIENT_STATUSES = [408, 409, 425, 429];
const DECODERS = new Map<string, () => Transform>([
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

export function toResponse(reply: Dispatcher.ResponseData, options: ResponseOptions): Response {
  const { statusCode: status, body } = reply;
  // An abort destroys the body with an error, perhaps while nobody reads it.
  body.on('error', () => undefined);
  const isValid = status >= 200 && status <= 599;
  const hasBody = isValid && !WITHOUT_BODY.includes(status);
  if (!hasBody) body.destroy();
  if (!isValid) throw new RemoteError(`It answered ${status}, which is no HTTP status.`);

  const headers = new Headers();
  for (const [name, values = []] of Object.entries(reply.headers))
    for (const value of [values].flat()) headers.append(name, value.replace(/[^ -~]/g, '?'));
  const encoding = headers.get('content-encoding')?.toLowerCase() ?? '';
  const response = new Response(hasBody ? streamOf(body, encoding, options) : null, {
    status,
    headers,
  });
  return Object.defineProperty(response, 'url', { value: options.url.href });
}

function streamOf(body: Readable, encoding: string, options: ResponseOptions): ReadableStream {
  const chunks = decodedChunks(body, encoding, options);
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: () => void body.destroy(),
  });
}

async function* decodedChunks(
  body: Readable,
  encoding: string,
  { maxBytes, signal }: ResponseOptions,
): AsyncGenerator<Uint8Array, void> {
  // Some servers name a charset here. A body in an unknown encoding fails when it is parsed.
  const decoder = DECODERS.get(encoding)?.();
  const decoded = decoder ? pipeline(body, decoder, () => undefined) : body;
  let size = 0;
  try {
    for await (const chunk of decoded as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) break;
      yield chunk;
    }
  } catch (error) {
    signal.throwIfAborted();
    if (!/^(Z_|ERR__?ERROR_)/.test(errorCodeOf(error))) throw connectionError(error);
    throw new RemoteError(`Its response is not valid ${encoding}.`, { code: 'ANSWER_UNREADABLE' });
  }
  if (size <= maxBytes) return;
  const message = `Its response is larger than the limit of ${maxBytes} bytes.`;
  throw new RemoteError(message, { code: 'ANSWER_TOO_LARGE' });
}

/** The body as text, in the encoding that its byte-order mark or its Content-Type names. */
export async function responseText(response: Response): Promise<string> {
  const bytes = Buffer.from(await response.arrayBuffer());
  const mark = bytes.toString('hex', 0, 2);
  const declared = /charset="?([\w-]+)/i.exec(response.headers.get('content-type') ?? '')?.[1];
  const wide = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : undefined;
  // Many servers declare Latin-1 by default, and send UTF-8.
  const isMislabelled = !/^utf-?16/i.test(declared ?? '') && isUtf8(bytes);
  const charset = wide ?? (isMislabelled ? undefined : declared);
  return iconv.decode(bytes, charset && isKnownCharset(charset) ? charset : 'utf-8');
}

/** The error for a response whose status is not a success. It reads the body, to quote it. */
export async function statusError(response: Response): Promise<RemoteError> {
  const { status } = response;
  const headers = Object.fromEntries(response.headers);
  const text = await responseText(response).catch(() => '');
  const words = wordsIn(text);
  return new RemoteError(`It answered ${status}${words ? `: ${words}` : '.'}`, {
    isTransient: (status >= 500 && status !== 501) || TRANSIENT_STATUSES.includes(status),
    retryAfterMs: retryAfterMs({ status, headers, text }),
  });
}
