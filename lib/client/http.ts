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

/** The server refused a request, or could not be reached, which has the status 0. */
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
  }).catch((cause: unknown) => {
    signal?.throwIfAborted();
    throw new ApiError(0, 'SERVER_UNREACHABLE', `No server answers at ${url}.`, undefined, {
      cause,
    });
  });
  if (response.ok) return response;

  // A proxy in between may answer in a shape of its own.
  const refusal = (await response.json().catch(() => ({}))) as Partial<ApiError> & {
    errorCode?: string;
  };
  const { errorCode = 'HTTP_ERROR', message = `${url} answered ${response.status}.` } = refusal;
  throw new ApiError(response.status, errorCode, message, refusal.metadata);
}
