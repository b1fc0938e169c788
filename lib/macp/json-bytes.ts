import { asObject, asText, MAX_DEPTH, type JsonObject } from '../run/json';

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** Parses `bytes` as JSON. Undefined if they are not UTF-8 JSON, or nest too deeply. */
export function parseJsonBytes(bytes: Uint8Array): unknown {
  try {
    const value: unknown = JSON.parse(utf8.decode(bytes));
    return isWithinDepth(value, MAX_DEPTH) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function isWithinDepth(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((child) => isWithinDepth(child, depth - 1));
}

/** The JSON object that a decoded Signal carries in its `data`, if it carries one. */
export function signalDataOf(payload: JsonObject | undefined): JsonObject | undefined {
  return asObject(parseJsonBytes(Buffer.from(asText(payload?.data) ?? '', 'base64')));
}
