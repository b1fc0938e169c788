import type { Obligation } from './obligations';
import { toJson, type Json } from './values';

type Redaction = Exclude<Obligation, { name: 'rate_limit' }>;

const REDACTED = '[redacted]';

/**
 * Returns undefined if a field redaction applies to a result without fields, such as plain text.
 */
export function redact(result: Json, redactions: Redaction[]): Json | undefined {
  const parsed = typeof result === 'string' ? parseJsonText(result) : undefined;
  let value = parsed ?? result;
  // Patterns run last: a pattern may rewrite a key, which a field path would then not match.
  for (const redaction of redactions) {
    if (redaction.name === 'redact_regex') continue;
    if (typeof value !== 'object') return undefined;
    value = (redaction.name === 'redact_fields' ? redactFields : redactFieldsExcept)(
      value,
      redaction.paths,
    );
  }
  for (const redaction of redactions) {
    if (redaction.name === 'redact_regex') value = redactMatches(value, redaction.pattern);
  }
  return parsed ? JSON.stringify(value) : value;
}

/** Many tools return JSON as a string. Returns undefined unless `text` is an object or array. */
function parseJsonText(text: string): Json | undefined {
  try {
    return /^\s*[[{]/.test(text) ? toJson(JSON.parse(text)) : undefined;
  } catch {
    return undefined;
  }
}

/** A path matches at any depth, so a record nested in another object is still redacted. */
function redactFields(value: Json, paths: string[][], currentPath: string[] = []): Json {
  if (paths.some((path) => path.every((key, i) => key === currentPath.at(i - path.length))))
    return REDACTED;
  if (Array.isArray(value)) return value.map((item) => redactFields(item, paths, currentPath));
  if (value === null || typeof value !== 'object') return value;
  return mapFields(value, (key, item) => [key, redactFields(item, paths, [...currentPath, key])]);
}

function redactFieldsExcept(value: Json, paths: string[][]): Json {
  if (paths.some((path) => path.length === 0)) return value;
  if (paths.length === 0) return REDACTED;
  if (Array.isArray(value)) return value.map((item) => redactFieldsExcept(item, paths));
  if (value === null) return null;
  if (typeof value !== 'object') return REDACTED;
  const pathsUnder = (key: string) => paths.filter(([head]) => head === key).map((p) => p.slice(1));
  return mapFields(value, (key, item) => [key, redactFieldsExcept(item, pathsUnder(key))]);
}

function redactMatches(value: Json, pattern: RegExp): Json {
  const redactText = (text: string): string => text.replace(pattern, (match) => match && REDACTED);
  if (typeof value === 'string') return redactText(value);
  if (typeof value === 'number')
    return redactText(String(value)) === String(value) ? value : REDACTED;
  if (Array.isArray(value)) return value.map((item) => redactMatches(item, pattern));
  if (value === null || typeof value !== 'object') return value;
  return mapFields(value, (key, item) => [redactText(key), redactMatches(item, pattern)]);
}

function mapFields(
  fields: Record<string, Json>,
  transform: (key: string, item: Json) => [string, Json],
): Json {
  return Object.fromEntries(Object.entries(fields).map(([key, item]) => transform(key, item)));
}
