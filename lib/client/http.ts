import { asObject, asText } from '../run/json';

export interface ClientOptions {
  /** Such as `http://127.0.0.1:3000`. */
  url: string;
  /** Needed when the server has AUTH_API_KEYS. */
  apiKey?: string;
  /**
   * Default: 30,000. For how long decisions, reviews and backtests retry a request that is safe to
   * repeat. A wait that has reached the server reconnects until its own timeout.
   */
  retryForMs?: number;
}

export interface RequestOptions {
  /** Undefined values are omitted. An array becomes a repeated parameter. */
  query?: Record<string, string | string[] | number | boolean | undefined>;
  /** Sent as JSON, unless it is bytes. */
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** The server returned an error, was not Convene, or was unreachable (`status` 0). */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  /** From the response's `Retry-After` header. */
  declare retryAfterMs?: number;
  /** Set by `decide`. Repeating the call with it starts no second run. */
  declare idempotencyKey?: string;

  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly metadata?: Record<string, unknown>,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Makes a request, and throws an {@link ApiError} unless the response is 2xx. */
export async function send(
  { url, apiKey }: ClientOptions,
  method: string,
  path: string,
  { query = {}, body, headers, signal }: RequestOptions = {},
): Promise<Response> {
  const target = new URL(url.replace(/\/+$/, '') + path);
  for (const [name, value] of Object.entries(query)) {
    for (const each of [value ?? []].flat()) target.searchParams.append(name, String(each));
  }
  const response = await fetch(target, {
    method,
    headers: {
      'content-type': body instanceof Uint8Array ? 'application/octet-stream' : 'application/json',
      ...(apiKey && { 'x-api-key': apiKey }),
      ...headers,
    },
    body: body instanceof Uint8Array ? (body as Uint8Array<ArrayBuffer>) : JSON.stringify(body),
    signal,
  }).catch(rethrowAsUnreachable(url, signal));
  if (response.ok) return response;

  // An error from a proxy may have any body.
  const errorBody = asObject(await response.json().catch(() => undefined)) ?? {};
  const error = new ApiError(
    response.status,
    asText(errorBody.errorCode) ?? 'HTTP_ERROR',
    asText(errorBody.message) ?? `${url} answered ${response.status}.`,
    asObject(errorBody.metadata),
  );
  const retryAfter = response.headers.get('retry-after') ?? '';
  if (/^\d+$/.test(retryAfter)) error.retryAfterMs = Number(retryAfter) * 1000;
  throw error;
}

/** Makes one request to a route whose response is JSON or empty. */
export async function request<Result>(
  server: ClientOptions,
  method: string,
  path: string,
  options?: RequestOptions,
): Promise<Result> {
  return readJson(server, await send(server, method, path, options), options?.signal);
}

export async function readJson<Result>(
  { url }: ClientOptions,
  response: Response,
  signal?: AbortSignal,
): Promise<Result> {
  if (response.status === 204) return undefined as Result;
  assertContentType(response, 'application/json');
  return JSON.parse(await response.text().catch(rethrowAsUnreachable(url, signal))) as Result;
}

/** Detects a 200 that is not from Convene, such as a proxy's sign-in page or another server. */
export function assertContentType({ url, status, headers }: Response, expected: string): void {
  const type = headers.get('content-type') ?? 'no content type';
  if (type.startsWith(expected)) return;
  throw new ApiError(
    status,
    'UNEXPECTED_ANSWER',
    `${url} answered with ${type}, not ${expected}. Is that Convene's API?`,
  );
}

/** Returns a `catch` handler that rethrows a connection failure as an {@link ApiError}. */
export function rethrowAsUnreachable(url: string, signal?: AbortSignal): (cause: unknown) => never {
  return (cause) => {
    signal?.throwIfAborted();
    throw new ApiError(0, 'SERVER_UNREACHABLE', `No server answers at ${url}.`, undefined, {
      cause,
    });
  };
}

export function runPath(runId: string): string {
  return `/runs/${encodeSegment('id', runId)}`;
}

export function backtestPath(backtestId: string): string {
  return `/batches/${encodeSegment('id', backtestId)}`;
}

export function encodeSegment(param: string, value: string): string {
  // No encoding protects these values: the request would reach a different route.
  if (['', '.', '..'].includes(value)) {
    throw new ApiError(400, 'VALIDATION_ERROR', `path.${param}: must not be "${value}"`);
  }
  return encodeURIComponent(value);
}
