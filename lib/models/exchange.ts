// One HTTP request to a provider. Native and translated calls both go through it.
import type { Dispatcher } from 'undici';
import { packageVersion } from '../config/paths';
import type { Provider } from './provider';
import { connectionError, reportedError, type HttpReply } from './provider-errors';
import type { DispatcherFor } from './proxy';
import { ProviderError } from './types';

/** A provider, with the means to reach it. */
export interface Connection {
  provider: Provider;
  dispatcherFor: DispatcherFor;
}

interface HttpRequest {
  url: URL;
  /** JSON. A request without a body is a GET. */
  body?: string;
  /** The `anthropic-beta` header. */
  beta?: string;
  signal: AbortSignal;
}

const MAX_REPLY_MIB = 64;
const decoder = new TextDecoder();

/** Throws `ProviderError` for any reported failure, and the signal's reason once it is aborted. */
export async function exchange(
  { provider, dispatcherFor }: Connection,
  request: HttpRequest,
): Promise<HttpReply> {
  const { url, body, signal } = request;
  const dispatcher = dispatcherFor(url);
  const method = body === undefined ? 'GET' : 'POST';
  const headers = await headersFor(provider, method, request);
  signal.throwIfAborted();
  let reply: HttpReply;
  try {
    const response = dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers,
      body,
      signal,
      // A call may take as long as its run has.
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    reply = await readReply(provider, await unlessAborted(response, signal));
  } catch (error) {
    signal.throwIfAborted();
    throw error instanceof ProviderError ? error : connectionError(provider, error);
  }
  const failure = reportedError(provider, reply);
  if (failure) throw failure;
  return reply;
}

async function headersFor(
  { kind, aws, headers: configured }: Provider,
  method: string,
  { url, body, beta }: HttpRequest,
): Promise<Record<string, string>> {
  const betas = [configured['anthropic-beta'], beta].filter(Boolean).join(',');
  const headers = {
    accept: 'application/json',
    'accept-encoding': 'identity',
    'user-agent': `convene/${packageVersion}`,
    ...(body !== undefined && { 'content-type': 'application/json' }),
    ...(kind === 'anthropic' && { 'anthropic-version': '2023-06-01' }),
    ...configured,
    ...(kind === 'anthropic' && betas && { 'anthropic-beta': betas }),
  };
  if (!aws) return headers;
  const { AwsV4Signer } = await import('aws4fetch');
  // Proxies rewrite `accept-encoding`, which would break the signature.
  const { 'accept-encoding': encoding, ...signable } = headers;
  const options = { ...aws, service: 'bedrock', method, url: url.href, headers: signable, body };
  const signed = await new AwsV4Signer(options).sign();
  return { ...Object.fromEntries(signed.headers), 'accept-encoding': encoding };
}

/** undici notices an abort only after it has connected. */
function unlessAborted<Value>(promise: Promise<Value>, signal: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', abort, { once: true });
    void promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

async function readReply(
  { name }: Provider,
  { statusCode: status, headers, body }: Dispatcher.ResponseData,
): Promise<HttpReply> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_REPLY_MIB * 1024 * 1024) {
      throw new ProviderError(`${name} answered ${status} with more than ${MAX_REPLY_MIB} MiB.`, {
        isTransient: false,
        status,
      });
    }
    chunks.push(chunk);
  }
  const text = decoder.decode(Buffer.concat(chunks));
  try {
    return { status, headers, text, json: JSON.parse(text) };
  } catch {
    return { status, headers, text };
  }
}
