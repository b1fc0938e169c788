// Helpers for plain JSON data. Agents control payloads, so every field is read with a type check.

export type JsonObject = Record<string, unknown>;

/**
 * The nesting limit for bodies, files and payloads. JSON.parse has none, but recursive code would
 * overflow the stack.
 */
export const MAX_DEPTH = 64;

export function asText(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

export function asNumber(value: unknown): number | undefined {
  return typeof value === 'number' && Number.isFinite(value) ? value : undefined;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function asObject(value: unknown): JsonObject | undefined {
  return isObject(value) ? value : undefined;
}

export function asTexts(value: unknown): string[] {
  return Array.isArray(value) ? value.flatMap((item) => asText(item) ?? []) : [];
}

/** Appends to a list that keeps only its newest `limit` items, so that state stays small. */
export function pushRecent<Item>(list: Item[], item: Item, limit: number): void {
  if (list.push(item) > limit) list.shift();
}
