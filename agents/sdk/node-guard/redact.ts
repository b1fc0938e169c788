import type { Obligation } from '../../../lib/guard/obligations';
import { toJson, type Json } from './values';

type Redaction = Exclude<Obligation, { name: 'rate_limit' }>;

const REDACTED = '[redacted]';

/** Undefined if fields are to be redacted in a result that has none, such as prose. */
export function redact(result: Json, redactions: Redaction[]): Json | undefined {
  const inText = typeof result === 'string' ? structureIn(result) : undefined;
  let value = inText ?? result;
  // Patterns go last, because one that changed a key would hide that field from the others.
  for (const each of redactions) {
    if (each.name === 'redact_regex') continue;
    if (typeof value !== 'object') return undefined;
    value = (each.name === 'redact_fields' ? hide : keepOnly)(value, each.paths);
  }
  for (const each of redactions) {
    if (each.name === 'redact_regex') value = blot(value, each.pattern);
  }
  return inText ? JSON.stringify(value) : value;
}

/** Many tools answer with JSON as text. */
function structureIn(text: string): Json | undefined {
  try {
    return /^\s*[[{]/.test(text) ? toJson(JSON.parse(text)) : undefined;
  } catch {
    return undefined;
  }
}

/** A path matches at any depth, so that wrapping a record does not uncover it. */
function hide(value: Json, paths: string[][], trail: string[] = []): Json {
  if (paths.some((path) => path.every((key, i) => key === trail.at(i - path.length))))
    return REDACTED;
  if (Array.isArray(value)) return value.map((item) => hide(item, paths, trail));
  if (value === null || typeof value !== 'object') return value;
  return mapFields(value, (key, item) => [key, hide(item, paths, [...trail, key])]);
}

function keepOnly(value: Json, paths: string[][]): Json {
  if (paths.some((path) => path.length === 0)) return value;
  if (paths.length === 0) return REDACTED;
  if (Array.isArray(value)) return value.map((item) => keepOnly(item, paths));
  if (value === null) return null;
  if (typeof value !== 'object') return REDACTED;
  const below = (key: string) => paths.filter(([head]) => head === key).map((p) => p.slice(1));
  return mapFields(value, (key, item) => [key, keepOnly(item, below(key))]);
}

function blot(value: Json, pattern: RegExp): Json {
  const inText = (text: string): string => text.replace(pattern, (found) => found && REDACTED);
  if (typeof value === 'string') return inText(value);
  if (typeof value === 'number') return inText(String(value)) === String(value) ? value : REDACTED;
  if (Array.isArray(value)) return value.map((item) => blot(item, pattern));
  if (value === null || typeof value !== 'object') return value;
  return mapFields(value, (key, item) => [inText(key), blot(item, pattern)]);
}

function mapFields(
  fields: Record<string, Json>,
  change: (key: string, item: Json) => [string, Json],
): Json {
  return Object.fromEntries(Object.entries(fields).map(([key, item]) => change(key, item)));
}
