import { fromBinary, toBinary, type DescMessage } from '@bufbuild/protobuf';
import type { JsonObject } from '../run/json';
import { ConveneError } from '../util/errors';
import type { Envelope } from './generated/macp/v1/envelope_pb';
import { parseJsonBytes } from './json-bytes';
import { messageFromJson } from './message-from-json';
import { messageToJson } from './message-to-json';
import { CORE_PAYLOADS, isModeName, MODE_PAYLOADS } from './modes';

const SCHEMAS = new Map<string, DescMessage>(
  [CORE_PAYLOADS, ...Object.values(MODE_PAYLOADS)]
    .flatMap((payloads) => Object.values<DescMessage>(payloads))
    .map((schema) => [schema.typeName, schema]),
);

export function payloadSchema(mode: string, messageType: string): DescMessage | undefined {
  const tables: Record<string, DescMessage>[] = isModeName(mode)
    ? [MODE_PAYLOADS[mode], CORE_PAYLOADS]
    : [CORE_PAYLOADS];
  return tables.find((table) => Object.hasOwn(table, messageType))?.[messageType];
}

/** The protobuf type name of this message type's payload, if known. */
export function payloadTypeName(mode: string, messageType: string): string | undefined {
  return payloadSchema(mode, messageType)?.typeName;
}

/**
 * Encodes a hand-written payload: see {@link messageFromJson}. Without `typeName`, encodes it as
 * JSON text. Throws a `VALIDATION_ERROR` whose `metadata.path` is the invalid field's path.
 */
export function encodePayload(typeName: string | undefined, json: unknown): Uint8Array {
  if (typeName === undefined) return Buffer.from(JSON.stringify(json));
  const schema = SCHEMAS.get(typeName);
  if (!schema) {
    const known = [...SCHEMAS.keys()].join(', ');
    throw new ConveneError(
      'VALIDATION_ERROR',
      `Unknown payload type ${JSON.stringify(typeName)}. Known types: ${known}.`,
    );
  }
  return toBinary(schema, messageFromJson(schema, json));
}

export interface DecodedPayload {
  payload: JsonObject;
  /** Absent when `payload` is the `{encoding: 'json' | 'text'}` form. */
  typeName?: string;
}

/** An envelope's payload as plain JSON. It never throws, because any agent may send any bytes. */
export function decodePayload(
  envelope: Pick<Envelope, 'mode' | 'messageType' | 'payload'>,
): DecodedPayload {
  const schema = payloadSchema(envelope.mode, envelope.messageType);
  if (schema) {
    try {
      const payload = messageToJson(schema, fromBinary(schema, envelope.payload));
      return { payload, typeName: schema.typeName };
    } catch {
      // The bytes are not the expected protobuf, so fall back to JSON or text.
    }
  }
  return { payload: untypedPayload(Buffer.from(envelope.payload)) };
}

function untypedPayload(bytes: Buffer): JsonObject {
  const json = parseJsonBytes(bytes);
  return json === undefined
    ? { encoding: 'text', text: bytes.toString(), payloadBase64: bytes.toString('base64') }
    : { encoding: 'json', json };
}
