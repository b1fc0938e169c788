import { parseJsonBytes } from '../macp/json-bytes';
import type { JsonObject } from '../run/descriptor';
import { asObject, asText } from '../run/json';

/** The JSON object that a decoded Signal carries in its `data`, if it carries one. */
export function signalDataOf(payload: JsonObject | undefined): JsonObject | undefined {
  return asObject(parseJsonBytes(Buffer.from(asText(payload?.data) ?? '', 'base64')));
}
