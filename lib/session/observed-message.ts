import type { Config } from '../config';
import { messageIdFor } from '../macp/envelopes';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { signalDataOf } from '../macp/json-bytes';
import { decodePayload } from '../macp/payloads';
import { listPriceOf } from '../models/prices';
import type { Artifact } from '../run/artifact';
import type { JsonObject } from '../run/json';
import { deletePrompts, modelUsageOf } from '../run/model-usage';
import type { Observation, ObservedMessage } from '../run/observation';
import { shorten } from '../util/text';

/** Messages pass through Temporal's history, whose payloads and total size are both limited. */
const MAX_PAYLOAD_CHARS = 32 * 1024;
const MAX_TEXT_CHARS = 500;
const MAX_TRUNCATED_FIELDS = 20;

export interface PendingObservation {
  observation: Observation;
  /** The whole payload, when the observation holds a truncated copy. */
  overflow?: Artifact;
}

export type ObserverSettings = Pick<Config, 'CONVENE_HIDE_PROMPTS'>;

export function toObservation(
  runId: string,
  envelope: Envelope,
  sequence?: number,
  settings?: ObserverSettings,
): PendingObservation {
  const { payload, typeName } = decodePayload(envelope);
  const signalData = envelope.messageType === 'Signal' ? signalDataOf(payload) : undefined;
  const wasChanged = settings?.CONVENE_HIDE_PROMPTS && deletePrompts({ payload, signalData });
  // A Signal's payload holds its data once more, in base64.
  if (wasChanged && signalData)
    payload.data = Buffer.from(JSON.stringify(signalData)).toString('base64');
  // The timestamp comes from the sender's clock, so it is capped at the current time.
  const at = new Date(
    Math.min(Math.max(Number(envelope.timestampUnixMs), 0) || Infinity, Date.now()),
  );
  const message: ObservedMessage = {
    sequence,
    messageId: truncateText(envelope.messageId),
    messageType: truncateText(envelope.messageType),
    modeName: truncateText(envelope.mode),
    sender: envelope.sender,
    payload: truncatePayload(payload),
    payloadTypeName: typeName,
    signalData,
  };
  message.listPriceUsd = listPriceOfReport(message);
  const observation: Observation = { kind: 'message', at: at.toISOString(), message };
  if (message.payload === payload) return { observation };

  const id = messageIdFor(runId, `payload of ${envelope.messageId}`);
  message.signalData = signalData && truncateFields(signalData);
  message.fullPayloadArtifactId = id;
  const label = `Whole ${message.messageType} from ${message.sender}`;
  const createdAt = observation.at;
  return {
    observation,
    overflow: { id, runId, kind: 'json', label, uri: null, inline: payload, createdAt },
  };
}

/** The payload as events hold it. Returns the same object unless it must be truncated. */
export function truncatePayload(payload: JsonObject): JsonObject {
  return JSON.stringify(payload).length <= MAX_PAYLOAD_CHARS ? payload : truncateFields(payload);
}

const truncateText = (text: string): string => shorten(text, MAX_TEXT_CHARS);

/** Keeps only scalar fields, which are what events and state are derived from. */
function truncateFields(fields: JsonObject): JsonObject {
  const scalars = Object.entries(fields).filter(([, value]) => typeof value !== 'object');
  return Object.fromEntries(
    scalars
      .slice(0, MAX_TRUNCATED_FIELDS)
      .map(([key, value]) => [
        truncateText(key),
        typeof value === 'string' ? truncateText(value) : value,
      ]),
  );
}

/** Priced here and not in the workflow, whose replay must not depend on today's price list. */
function listPriceOfReport(message: ObservedMessage): ObservedMessage['listPriceUsd'] {
  const report = modelUsageOf(message);
  if (!report) return undefined;
  const { model, provider, promptTokens: inputTokens, completionTokens: outputTokens } = report;
  if (!model || inputTokens + outputTokens === 0) return null;
  return listPriceOf({ model, provider, usage: { inputTokens, outputTokens } }) ?? null;
}
