import { MAX_DEPTH } from '../../../lib/run/json';

/** Names the first part of `value` that JSON would change. A field that is undefined is allowed. */
export function whyNotJson(value: unknown, path = 'result', depth = MAX_DEPTH): string | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : `${path} is ${value}`;
  if (typeof value !== 'object') return `${path} is of type ${typeof value}`;
  const isList = Array.isArray(value);
  const prototype = Object.getPrototypeOf(value) as object | null;
  // Compared by shape, because another realm's plain objects have another prototype.
  if (!isList && prototype && Object.getPrototypeOf(prototype))
    return `${path} is of type ${value.constructor.name}`;
  if (depth === 0) return `it contains itself, or has more than ${MAX_DEPTH} levels`;
  for (const [key, item] of isList ? value.entries() : Object.entries(value)) {
    if (!isList && item === undefined) continue;
    const problem = whyNotJson(item, isList ? `${path}[${key}]` : `${path}.${key}`, depth - 1);
    if (problem) return problem;
  }
  return undefined;
}
