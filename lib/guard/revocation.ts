import { randomUUID } from 'node:crypto';
import type { OutgoingMessage } from '../macp/envelopes';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { signalDataOf } from '../macp/json-bytes';
import { decodePayload, encodePayload, payloadTypeName } from '../macp/payloads';
import { ORCHESTRATOR } from '../macp/tokens';
import { asText } from '../run/json';
import { REVOKED } from '../run/revocation';

export interface Revocation {
  sessionId: string;
  participantId: string;
}

/**
 * Builds the MACP Signal that tells a guard its agent is revoked. Send it with the orchestrator's
 * token.
 */
export function revocationSignal({ sessionId, participantId }: Revocation): OutgoingMessage {
  const fields = { signalType: REVOKED, data: { participantId }, correlationSessionId: sessionId };
  return {
    sessionId,
    mode: '',
    messageType: 'Signal',
    messageId: randomUUID(),
    sender: ORCHESTRATOR,
    payload: encodePayload(payloadTypeName('', 'Signal'), fields),
  };
}

/**
 * Accepts only revocations from the orchestrator. The runtime authenticates senders, so an agent
 * cannot revoke a peer.
 */
export function parseRevocation(envelope: Envelope): Revocation | undefined {
  if (envelope.sender !== ORCHESTRATOR) return undefined;
  const { payload } = decodePayload(envelope);
  const sessionId = asText(payload.correlationSessionId);
  const participantId = asText(signalDataOf(payload)?.participantId);
  if (payload.signalType !== REVOKED || !sessionId || !participantId) return undefined;
  return { sessionId, participantId };
}
