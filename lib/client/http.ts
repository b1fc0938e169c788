import { asObject, asText } from '../run/json';

export interface ClientOptions {
  /** Such as `http://127.0.0.1:3000`. */
  url: string;
  /** Needed when the server has AUTH_API_KEYS. */
  apiKey?: string;
}

export interface RequestOptions {
  /** Undefined values are left out, and a list repeats its name. */
  query?: Record<string, string | string[] | number | boolean | undefined>;
  /** Sent as JSON, unless it is bytes. */
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** The server refused a request, was not Convene, or could not be reached, which has the status 0. */
export class ApiError extends Error {
  override readonly name = 'ApiError';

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

/** Makes a request, and throws an {@link ApiError} unless the answer is a success. */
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
      'content-type': 'application/json',
      ...(apiKey && { 'x-api-key': apiKey }),
      ...headers,
    },
    body: body instanceof Uint8Array ? (body as Uint8Array<ArrayBuffer>) : JSON.stringify(body),
    signal,
  }).catch(unreachable(url, signal));
  if (response.ok) return response;

  // A proxy in between may answer in a shape of its own.
  const refusal = asObject(await response.json().catch(() => undefined)) ?? {};
  throw new ApiError(
    response.status,
    asText(refusal.errorCode) ?? 'HTTP_ERROR',
    asText(refusal.message) ?? `${url} answered ${response.status}.`,
    asObject(refusal.metadata),
  );
}

/** A sign-in page in between, or another server on the port, answers 200 with something else. */
export function expectType({ url, status, headers }: Response, wanted: string): void {
  const type = headers.get('content-type') ?? 'no content type';
  if (type.startsWith(wanted)) return;
  throw new ApiError(
    status,
    'UNEXPECTED_ANSWER',
    `${url} answered with ${type}, not ${wanted}. Is that Convene's API?`,
  );
}

/** Translates the failure of a connection, before or during its answer. */
export function unreachable(url: string, signal?: AbortSignal): (cause: unknown) => never {
  return (cause) => {
    signal?.throwIfAborted();
    throw new ApiError(0, 'SERVER_UNREACHABLE', `No server answers at ${url}.`, undefined, {
      cause,
    });
  };
}

export function runPath(runId: string): string {
  return `/runs/${encodeURIComponent(runId)}`;
}
