import {
  policySetTextToParts,
  policyToJson,
  type DetailedError,
} from '@cedar-policy/cedar-wasm/nodejs';
import { parseObligation, type Obligation } from './obligations';

/** One `permit` or `forbid`. */
export interface Rule {
  /** The rule's `@id`, else the name that Cedar generates: `policy0`, `policy1` and so on. */
  name: string;
  text: string;
  obligations: Obligation[];
  /** Annotations that are not valid obligations. A rule with any denies what it would permit. */
  invalidAnnotations: { annotation: string; why: string }[];
}

export interface Policy {
  /** Keyed by the names that Cedar generates. */
  rules: Map<string, Rule>;
  /** Parse errors, each with its offset in the text. */
  errors: { message: string; offset: number }[];
}

const METADATA_ANNOTATIONS = ['id', 'description'];
const MAX_CACHED = 100;
const cache = new Map<string, Policy>();

/** Parses Cedar text. Parsed policies are cached; authorization decisions never are. */
export function parseGuardPolicy(text: string): Policy {
  if (cache.size >= MAX_CACHED) cache.clear();
  const policy = cache.get(text) ?? parseUncached(text);
  cache.set(text, policy);
  return policy;
}

function parseUncached(text: string): Policy {
  const parts = policySetTextToParts(text);
  if (parts.type === 'failure') {
    const errors = parts.errors.flatMap((error) => [error, ...(error.related ?? [])]);
    return { rules: new Map(), errors: errors.map((error) => toPolicyError(text, error)) };
  }
  const errors = parts.policy_templates.map((template) => ({
    message: 'templates (?principal, ?resource) are not supported',
    offset: text.indexOf(template),
  }));
  // Cedar returns the policies sorted by name, so policy10 comes before policy2.
  const ids = parts.policies.map((_, index) => `policy${index}`).sort();
  return {
    rules: new Map(ids.map((id, i) => [id, parseRule(id, parts.policies[i] ?? '')])),
    errors,
  };
}

function parseRule(id: string, text: string): Rule {
  const result = policyToJson(text);
  if (result.type === 'failure') throw new Error(`Cedar cannot read back its own ${id}`);
  const annotations = result.json.annotations ?? {};
  const rule: Rule = { name: annotations.id || id, text, obligations: [], invalidAnnotations: [] };
  for (const annotation of Object.keys(annotations).sort()) {
    if (METADATA_ANNOTATIONS.includes(annotation)) continue;
    const parsed = parseObligation(annotation, annotations[annotation] ?? '');
    if (typeof parsed === 'string') rule.invalidAnnotations.push({ annotation, why: parsed });
    else rule.obligations.push(parsed);
  }
  return rule;
}

function toPolicyError(text: string, error: DetailedError): Policy['errors'][number] {
  const { start = 0, label } = error.sourceLocations?.[0] ?? {};
  return {
    message: [error.message, label, error.help].filter(Boolean).join('; '),
    // Cedar's offsets are in bytes; convert to characters.
    offset: Buffer.from(text).subarray(0, start).toString().length,
  };
}
