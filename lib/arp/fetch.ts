// Requests to the host of a DID. A peer chooses its DID, so the host must pass the address guard,
// unless CONVENE_ARP_PEERS gives a URL for it.
import type { z } from 'zod';
import type { Config } from '../config';
import { guardedFetch } from '../remote/fetch';
import { RemoteError, type RemoteFetch } from '../remote/protocol';
import { responseText } from '../remote/response';
import { formatPath } from '../scenario/values';
import { parseRanges } from '../webhooks/address-guard';
import { documentUrl, parseDidWeb, parsePeerUrls } from './did';

export type PeerConfig = Pick<Config, 'CONVENE_ARP_PEERS' | 'CONVENE_WEBHOOK_ALLOW'>;

const TIMEOUT_MS = 5000;

/** Like `fetch`, for a URL that `did` or its document names. Fails with a `RemoteError`. */
export function fetchFromPeer(
  config: PeerConfig,
  did: string,
  url: string,
  init?: Parameters<RemoteFetch>[1],
): Promise<Response> {
  const base = parsePeerUrls(config).get(did);
  const { origin, pathname, search } = new URL(url);
  const isMapped = base !== undefined && origin === `https://${parseDidWeb(did).host}`;
  const addressGuard = { allowed: parseRanges(config.CONVENE_WEBHOOK_ALLOW) };
  const fetch = guardedFetch({ addressGuard, trusted: base });
  return fetch(isMapped ? base + pathname + search : url, init);
}

/** Fetches and checks one of a DID's documents. Fails with a `RemoteError` that names it. */
export async function fetchDocument<Schema extends z.ZodType>(
  config: PeerConfig,
  did: string,
  name: Parameters<typeof documentUrl>[1],
  schema: Schema,
): Promise<z.output<Schema>> {
  const failure = (why: string, isTransient = false): RemoteError =>
    new RemoteError(`The ${name} of ${did} cannot be used. ${why}`, { isTransient });

  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const headers = { accept: 'application/json, */*;q=0.1' };
  const get = (): Promise<Response> =>
    fetchFromPeer(config, did, documentUrl(did, name), { headers, signal });
  let json: unknown;
  try {
    // A host may close an idle connection just as it is reused.
    const response = await get().catch((error: unknown) => {
      if (error instanceof RemoteError && error.isTransient) return get();
      throw error;
    });
    const text = await responseText(response);
    const { ok, status } = response;
    if (!ok) {
      const isTransient = status >= 500 || status === 429;
      throw new RemoteError(`Its host answered ${status}.`, { isTransient });
    }
    json = JSON.parse(text);
  } catch (error) {
    if (signal.aborted) throw failure(`It did not come within ${TIMEOUT_MS / 1000} s.`, true);
    if (error instanceof RemoteError) throw failure(error.message, error.isTransient);
    if (error instanceof SyntaxError) throw failure('It is not JSON.');
    throw error;
  }

  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const { path, message } = parsed.error.issues[0]!;
  throw failure(`${formatPath(path as (string | number)[]) || 'The document'}: ${message}.`);
}
