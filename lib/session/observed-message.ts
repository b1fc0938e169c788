import { messageIdFor } from '../macp/envelopes';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { signalDataOf } from '../macp/json-bytes';
import { decodePayload } from '../macp/payloads';
import type { Artifact } from '../run/artifact';
import type { JsonObject } from '../run/json';
import type { Observation, ObservedMessage } from '../run/observation';
import { shorten } from '../util/text';

/** Messages pass through Temporal's history, whose payloads and total size are both limited. */
const MAX_PAYLOAD_CHARS = 32 * 1024;
const CUT_TEXT_CHARS = 500;
const CUT_FIELDS = 20;

export interface Sighting {
  observation: Observation;
  /** The whole payload, when the observation holds only its beginning. */
  overflow?: Artifact;
}

export function sight(runId: string, envelope: Envelope, sequence?: number): Sighting {
  const { payload, typeName } = decodePayload(envelope);
  const signalData = envelope.messageType === 'Signal' ? signalDataOf(payload) : undefined;
  // The sender's own clock set this, so it is believed only up to the present.
  const at = new Date(
    Math.min(Math.max(Number(envelope.timestampUnixMs), 0) || Infinity, Date.now()),
  );
  const message: ObservedMessage = {
    sequence,
    messageId: cutText(envelope.messageId),
    messageType: cutText(envelope.messageType),
    modeName: cutText(envelope.mode),
    sender: envelope.sender,
    payload: fitPayload(payload),
    payloadTypeName: typeName,
    signalData,
  };
  const observation: Observation = { kind: 'message', at: at.toISOString(), message };
  if (message.payload === payload) return { observation };

  const id = messageIdFor(runId, `payload of ${envelope.messageId}`);
  message.signalData = signalData && cutFields(signalData);
  message.fullPayloadArtifactId = id;
  const label = `Whole ${message.messageType} from ${message.sender}`;
  const createdAt = observation.at;
  return {
    observation,
    overflow: { id, runId, kind: 'json', label, uri: null, inline: payload, createdAt },
  };
}

/** The payload as events hold it: the same object, unless it has to be cut. */
export function fitPayload(payload: JsonObject): JsonObject {
  return JSON.stringify(payload).length <= MAX_PAYLOAD_CHARS ? payload : cutFields(payload);
}

const cutText = (text: string): string => shorten(text, CUT_TEXT_CHARS);

/** Keeps the plain values, which are what events and state are made from. */
function cutFields(fields: JsonObject): JsonObject {
  const plain = Object.entries(fields).filter(([, value]) => typeof value !== 'object');
  return Object.fromEntries(
    plain
      .slice(0, CUT_FIELDS)
      .map(([key, value]) => [cutText(key), typeof value === 'string' ? cutText(value) : value]),
  );
}
