// Signs a message and posts it to a paired agent.
import { parseJson } from '../models/apis/json';
import { RemoteError } from '../remote/protocol';
import { responseText, statusError } from '../remote/response';
import { asObject, type JsonObject } from '../run/json';
import { MEDIA_TYPE, signMessage, type Message } from './envelope';
import { fetchFromPeer } from './fetch';
import { requireIdentity, type IdentityDeps } from './identity';
import { resolvePeer, type PeerDeps } from './resolve';

export type SendDeps = PeerDeps & IdentityDeps;

/** Sends a message once, and returns the peer's receipt. Fails with a `RemoteError`. */
type Send = (message: Pick<Message, 'id' | 'type' | 'thid' | 'body'>) => Promise<JsonObject>;

const RECEIPT_TIMEOUT_MS = 8000;
const MAX_RECEIPT_BYTES = 64 * 1024;

/** Resolving a peer can take seconds. Check the connection after it, just before sending. */
export async function openSender(deps: SendDeps, peer: string, stop: AbortSignal): Promise<Send> {
  const { endpoint } = await resolvePeer(deps, peer);
  const identity = await requireIdentity(deps);

  return async ({ id, type, thid, body }) => {
    // Each attempt is signed anew, because a receiver refuses an old `created_time`.
    const created_time = Math.floor(Date.now() / 1000);
    const message = { id, type, from: identity.did, to: [peer], thid, body, created_time };
    const timeout = AbortSignal.timeout(RECEIPT_TIMEOUT_MS);
    try {
      const response = await fetchFromPeer(deps.config, peer, endpoint, {
        method: 'POST',
        headers: { 'content-type': MEDIA_TYPE },
        body: signMessage(identity, message),
        maxBytes: MAX_RECEIPT_BYTES,
        signal: AbortSignal.any([stop, timeout]),
      });
      return await readReceipt(response);
    } catch (error) {
      if (!timeout.aborted) throw error;
      const reason = `It sent no receipt within ${RECEIPT_TIMEOUT_MS / 1000} s.`;
      throw new RemoteError(reason, { isTransient: true });
    }
  };
}

async function readReceipt(response: Response): Promise<JsonObject> {
  const text = await responseText(response);
  const receipt = asObject(parseJson(text)) ?? {};
  // ARP's cloud gateway denies in its receipt.
  if (receipt.decision === 'deny' || (response.ok && receipt.ok !== false)) return receipt;
  const { status, headers } = response;
  const { message, isTransient, retryAfterMs } = await statusError(
    new Response(text, { status, headers }),
  );
  // Convene sends Retry-After with `unknown_peer` if it could not fetch our document for now.
  const details = { isTransient: isTransient || headers.has('retry-after'), retryAfterMs };
  throw new RemoteError(message, details);
}
