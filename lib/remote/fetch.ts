// HTTP requests to peers. An address that a panel's author wrote is trusted. Any other came from a
// peer, as in a redirect, a card or a DID document, and must pass the webhooks' address guard.
import { isIP } from 'node:net';
import type { Dispatcher } from 'undici';
import { packageVersion } from '../config/paths';
import { openDispatchers, type DispatcherFor } from '../models/proxy';
import { isConveneError, messageOf } from '../util/errors';
import { permittedAddresses, rejectOnAbort, type AddressGuard } from '../webhooks/address-guard';
import { connectionError, errorCodeOf } from './errors';
import { RemoteError, type RemoteFetch } from './protocol';
import { toResponse } from './response';

interface FetchOptions {
  addressGuard: AddressGuard;
  /** Default: follows the proxy variables of this process. */
  dispatcherFor?: DispatcherFor;
  /** An address that the operator wrote. Any port of its host is reached without the guard. */
  trusted?: string;
  /** Sent only to the origin of `trusted`. */
  headers?: Record<string, string>;
  /** For requests that have no signal of their own. There is no other time limit. */
  signal?: AbortSignal;
}

interface Hop {
  url: URL;
  method: string;
  headers: Headers;
  body?: Buffer;
}

const MAX_BODY_BYTES = 1024 * 1024;
const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Nothing has been sent after one of these, so the host's next address may be tried. */
const NOT_CONNECTED = /^(ECONNREFUSED|E(NET|HOST)UNREACH|EADDRNOTAVAIL|UND_ERR_CONNECT_TIMEOUT)$/;

let processDispatchers: DispatcherFor | undefined;

/** Without `trusted`, every URL must pass the guard. Honours `redirect: 'manual'` and `'error'`. */
export function guardedFetch(options: FetchOptions): RemoteFetch {
  return async (input, { maxBytes = MAX_BODY_BYTES, ...init } = {}) => {
    const url = parseUrl(input instanceof Request ? input.url : String(input));
    const request = new Request(input, { ...init, signal: null });
    // A `Request` has a signal even if it was given none.
    const defaults = [input instanceof Request ? input.signal : [], options.signal ?? []].flat();
    const signal = init.signal ?? AbortSignal.any(defaults);
    const body = request.body ? Buffer.from(await request.arrayBuffer()) : undefined;
    let hop: Hop = { url, method: request.method, headers: new Headers(request.headers), body };

    for (let redirects = 0; ; redirects += 1) {
      const reply = await send(hop, options, signal);
      const [location] = [reply.headers.location].flat();
      if (!REDIRECTS.includes(reply.statusCode) || !location || request.redirect === 'manual')
        return toResponse(reply, { url: hop.url, maxBytes, signal });
      reply.body.on('error', () => undefined).destroy();
      if (request.redirect === 'error')
        throw new RemoteError(`It answered ${reply.statusCode}, and redirects are not followed.`);
      if (redirects === MAX_REDIRECTS)
        throw new RemoteError(`It redirected more than ${MAX_REDIRECTS} times.`);
      hop = redirected(hop, reply.statusCode, parseUrl(location, hop.url));
    }
  };
}

function parseUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw new RemoteError(
    'It named an address that is not an http:// or https:// URL without a user name.',
  );
}

function redirected(hop: Hop, status: number, url: URL): Hop {
  // The query is left out, as a login page's may hold a token.
  const redirect = `It answered ${status}, a redirect to ${url.origin}${url.pathname}`;
  if (hop.url.protocol === 'https:' && url.protocol === 'http:')
    throw new RemoteError(`${redirect}, which is not encrypted.`);
  if (status < 303 && hop.body)
    throw new RemoteError(`${redirect}, which would drop the request's body. Correct the address.`);
  const headers = new Headers(hop.headers);
  if (!isSameService(hop.url, url))
    for (const name of ['authorization', 'cookie']) headers.delete(name);
  if (status !== 303) return { ...hop, url, headers };
  headers.delete('content-type');
  return { url, method: 'GET', headers };
}

/** The same origin, or its upgrade to HTTPS on the default ports. */
function isSameService(from: URL, to: URL): boolean {
  const isUpgrade = to.protocol === 'https:' && !from.port && from.host === to.host;
  return isUpgrade || from.origin === to.origin;
}

function headersFor({ url, headers }: Hop, options: FetchOptions): Record<string, string> {
  const { trusted, headers: own = {} } = options;
  const isOwn = trusted !== undefined && isSameService(new URL(trusted), url);
  const all = new Headers({ 'user-agent': `convene/${packageVersion}` });
  for (const [name, value] of headers) all.set(name, value);
  for (const [name, value] of Object.entries(own)) {
    if (isOwn) all.set(name, value);
    // The caller may have copied the author's headers into its request.
    else if (all.get(name) === value && !/^(accept|content-type)$/i.test(name)) all.delete(name);
  }
  for (const name of ['host', 'content-length']) all.delete(name);
  return { ...Object.fromEntries(all), 'accept-encoding': 'gzip, br' };
}

async function send(
  hop: Hop,
  options: FetchOptions,
  signal: AbortSignal,
): Promise<Dispatcher.ResponseData> {
  const { url, method, body } = hop;
  const { dispatcherFor = (processDispatchers ??= openDispatchers(process.env)) } = options;
  const dispatcher = dispatcherFor(url);
  // The Host header also gives the name that the certificate is checked against.
  const headers = { ...headersFor(hop, options), host: url.host };
  const limits = { signal, headersTimeout: 0, bodyTimeout: 0 };
  const request = { path: url.pathname + url.search, method, headers, body, ...limits };

  let failure: unknown;
  for (const origin of await originsOf(url, options, signal)) {
    signal.throwIfAborted();
    try {
      // undici notices an abort only after it has connected.
      return await rejectOnAbort(dispatcher.request({ ...request, origin }), signal);
    } catch (error) {
      signal.throwIfAborted();
      failure = error;
      if (!NOT_CONNECTED.test(errorCodeOf(error))) break;
    }
  }
  throw connectionError(failure);
}

/** A guarded host is reached by the addresses that were checked, also through a proxy. */
async function originsOf(
  url: URL,
  { trusted, addressGuard }: FetchOptions,
  signal: AbortSignal,
): Promise<string[]> {
  if (trusted !== undefined && new URL(trusted).hostname === url.hostname) return [url.origin];
  signal.throwIfAborted();
  try {
    const addresses = await permittedAddresses(
      url,
      addressGuard,
      signal,
      'URLs that a peer supplies',
    );
    const port = url.port && `:${url.port}`;
    return addresses.map((ip) => `${url.protocol}//${isIP(ip) === 6 ? `[${ip}]` : ip}${port}`);
  } catch (error) {
    signal.throwIfAborted();
    throw isConveneError(error) ? new RemoteError(messageOf(error)) : connectionError(error);
  }
}
