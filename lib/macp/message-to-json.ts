import type { DescMessage, MessageShape } from '@bufbuild/protobuf';
import {
  isReflectList,
  isReflectMap,
  isReflectMessage,
  reflect,
  type ReflectMessage,
} from '@bufbuild/protobuf/reflect';
import type { JsonObject } from '../run/json';

/**
 * Converts a message to the JSON used in events and routes: camelCase keys, bytes as base64,
 * default values omitted. Unlike protobuf's own JSON, 64-bit integers and enums are numbers.
 */
export function messageToJson<Schema extends DescMessage>(
  schema: Schema,
  message: MessageShape<Schema>,
): JsonObject {
  return fieldsToJson(reflect(schema, message));
}

function fieldsToJson(message: ReflectMessage): JsonObject {
  const present = message.fields.filter((field) => message.isSet(field));
  return Object.fromEntries(present.map((field) => [field.jsonName, toJson(message.get(field))]));
}

function toJson(value: unknown): unknown {
  if (isReflectMessage(value)) return fieldsToJson(value);
  if (isReflectList(value)) return [...value].map(toJson);
  if (isReflectMap(value)) {
    return Object.fromEntries([...value].map(([key, item]) => [String(key), toJson(item)]));
  }
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (typeof value === 'bigint') return Number(value);
  // JSON has no NaN or Infinity.
  return typeof value === 'number' && !Number.isFinite(value) ? null : value;
}
