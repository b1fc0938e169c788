import { create } from '@bufbuild/protobuf';
import { v5 as uuidV5 } from 'uuid';
import { EnvelopeSchema, type Envelope } from './generated/macp/v1/envelope_pb';

export const MACP_VERSION = '1.0';

/** Changing it would make runs in flight say everything a second time. */
const MESSAGE_ID_NAMESPACE = '6c1f0a52-93d7-4b0e-8a41-5f2d7c9be310';

/** The same UUID whenever one step of one run is repeated, so that the runtime drops the repeat. */
export function messageIdFor(runId: string, step: string): string {
  return uuidV5(JSON.stringify([runId, step]), MESSAGE_ID_NAMESPACE);
}

export type OutgoingMessage = Pick<
  Envelope,
  'sessionId' | 'mode' | 'messageType' | 'messageId' | 'sender' | 'payload'
>;

/** A Signal loses its session and mode here, because the runtime refuses one that has them. */
export function toEnvelope(message: OutgoingMessage): Envelope {
  return create(EnvelopeSchema, {
    ...message,
    ...(message.messageType === 'Signal' && { sessionId: '', mode: '' }),
    macpVersion: MACP_VERSION,
    timestampUnixMs: BigInt(Date.now()),
  });
}
