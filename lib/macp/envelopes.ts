import { create } from '@bufbuild/protobuf';
import { v5 as uuidV5 } from 'uuid';
import { EnvelopeSchema, type Envelope } from './generated/macp/v1/envelope_pb';

export const MACP_VERSION = '1.0';

/** Never change this: runs in flight would resend their messages under new ids. */
const MESSAGE_ID_NAMESPACE = '6c1f0a52-93d7-4b0e-8a41-5f2d7c9be310';

/** A deterministic UUID for one step of one run, so that the runtime drops a resent message. */
export function messageIdFor(runId: string, step: string): string {
  return uuidV5(JSON.stringify([runId, step]), MESSAGE_ID_NAMESPACE);
}

export type OutgoingMessage = Pick<
  Envelope,
  'sessionId' | 'mode' | 'messageType' | 'messageId' | 'sender' | 'payload'
>;

/**
 * Clears a MACP Signal's session id and mode, because the runtime rejects a Signal that has them.
 */
export function toEnvelope(message: OutgoingMessage): Envelope {
  return create(EnvelopeSchema, {
    ...message,
    ...(message.messageType === 'Signal' && { sessionId: '', mode: '' }),
    macpVersion: MACP_VERSION,
    timestampUnixMs: BigInt(Date.now()),
  });
}
