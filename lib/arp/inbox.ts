// Takes a message from anyone. Nothing is fetched or stored for a sender that is not paired.
import { RemoteError } from '../remote/protocol';
import { asText } from '../run/json';
import { isConveneError } from '../util/errors';
import type { CheckDeps } from './check-request';
import { findConnection } from './connections';
import { EnvelopeError, isReply, readEnvelope, readMessage } from './envelope';
import { requirePublicIdentity } from './identity';
import { acceptRequest } from './requests';
import { isSignedByPeer, type PeerDeps } from './resolve';
import type { Jws } from './signatures';
import { receiveReply } from './threads';

type InboxDeps = PeerDeps & CheckDeps;

interface Received {
  messageId: string;
  /** Set if a new request was stored. */
  requestId?: string;
}

/** Resolves once the message is stored, or ignored. Throws an `EnvelopeError` to refuse it. */
export async function receiveMessage(deps: InboxDeps, compact: string): Promise<Received> {
  const { store } = deps;
  const { did: recipient } = await requirePublicIdentity(store);
  const { jws, sender } = readEnvelope(compact);
  await checkSignature(deps, sender, jws);
  const message = readMessage(jws, { sender, recipient });
  const messageId = message.id;
  if (isReply(message)) {
    await receiveReply(store, message);
    return { messageId };
  }

  // Another peer's connection gets the same silence as an unknown one.
  const connection = await findConnection(store, asText(message.body.connection_id) ?? '');
  if (connection?.peer !== sender) {
    deps.log.info({ sender, messageId }, 'an ARP request names no connection of its sender');
    return { messageId };
  }
  return { messageId, requestId: await acceptRequest(deps, connection, message) };
}

async function checkSignature(deps: InboxDeps, sender: string, jws: Jws): Promise<void> {
  try {
    if (await isSignedByPeer(deps, sender, jws)) return;
  } catch (error) {
    if (isConveneError(error, 'NOT_FOUND'))
      throw new EnvelopeError('unknown_peer', 'The sender is not paired with this agent.');
    if (!(error instanceof RemoteError)) throw error;
    // The cause may name an internal address, and the caller is not authenticated.
    deps.log.warn({ sender, error: error.message }, "an ARP peer's DID does not resolve");
    const message = "The sender's DID document cannot be used.";
    throw new EnvelopeError('unknown_peer', message, error.isTransient);
  }
  throw new EnvelopeError('invalid_signature', "The signature is not by the sender's key.");
}
