import { isObject, type JsonObject } from '../run/json';
import { shorten } from '../util/text';

/** The keys and list positions that lead to a value. */
export type Path = readonly (string | number)[];

/** The entries of an object or a list. Anything else has none. */
export function entriesOf(value: unknown): [string | number, unknown][] {
  if (Array.isArray(value)) return [...(value as unknown[]).entries()];
  return isObject(value) ? Object.entries(value) : [];
}

/** Follows own keys only, so `constructor` finds nothing unless the data has it. */
export function valueAt(root: unknown, path: Path): unknown {
  let value = root;
  for (const key of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as JsonObject)[key];
  }
  return value;
}

export function mapValues<From, To>(
  object: Record<string, From>,
  transform: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(
    Object.entries(object).map(([key, value]) => [key, transform(value, key)]),
  );
}

/**
 * Deep merge: objects merge key by key, and any other `override` replaces `base`. Mutates neither.
 */
export function merge<Value>(base: Value, override: unknown): Value {
  if (override === undefined) return base;
  if (!isObject(base) || !isObject(override)) return override as Value;
  return {
    ...base,
    ...mapValues(override, (value, key) => merge(valueAt(base, [key]), value)),
  };
}

/** Formats `['a', 0, 'b']` as `a[0].b`. */
export function formatPath(path: Path): string {
  return path
    .map((key, i) => (typeof key === 'number' ? `[${key}]` : i ? `.${key}` : key))
    .join('');
}

/** Formats a value for an error message: JSON, cut to 80 characters. */
export function quote(value: unknown): string {
  return shorten(JSON.stringify(value) ?? 'nothing', 80);
}
