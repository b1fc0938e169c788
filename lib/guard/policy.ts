import {
  policySetTextToParts,
  policyToJson,
  type DetailedError,
} from '@cedar-policy/cedar-wasm/nodejs';
import { readObligation, type Obligation } from './obligations';

/** One `permit` or `forbid`. */
export interface Rule {
  /** Its `@id`, else Cedar's own name for it: `policy0`, `policy1` and so on. */
  name: string;
  text: string;
  obligations: Obligation[];
  /** Annotations that are no valid obligation. A rule that has one denies what it would permit. */
  faults: { annotation: string; why: string }[];
}

export interface Policy {
  /** By Cedar's own names. */
  rules: Map<string, Rule>;
  /** Why the text is no policy, each with its offset in the text. */
  errors: { message: string; offset: number }[];
}

const REMARKS = ['id', 'description'];
const MAX_KEPT = 100;
const kept = new Map<string, Policy>();

/** The reading of a text is kept. Decisions never are. */
export function readPolicy(text: string): Policy {
  if (kept.size >= MAX_KEPT) kept.clear();
  const policy = kept.get(text) ?? parse(text);
  kept.set(text, policy);
  return policy;
}

function parse(text: string): Policy {
  const parts = policySetTextToParts(text);
  if (parts.type === 'failure') {
    const errors = parts.errors.flatMap((error) => [error, ...(error.related ?? [])]);
    return { rules: new Map(), errors: errors.map((error) => locate(text, error)) };
  }
  const errors = parts.policy_templates.map((template) => ({
    message: 'templates (?principal, ?resource) are not supported',
    offset: text.indexOf(template),
  }));
  // Cedar hands the parts back sorted by name, so policy10 comes before policy2.
  const ids = parts.policies.map((_, index) => `policy${index}`).sort();
  return {
    rules: new Map(ids.map((id, i) => [id, readRule(id, parts.policies[i] ?? '')])),
    errors,
  };
}

function readRule(id: string, text: string): Rule {
  const answer = policyToJson(text);
  if (answer.type === 'failure') throw new Error(`Cedar cannot read back its own ${id}`);
  const annotations = answer.json.annotations ?? {};
  const rule: Rule = { name: annotations.id || id, text, obligations: [], faults: [] };
  for (const annotation of Object.keys(annotations).sort()) {
    if (REMARKS.includes(annotation)) continue;
    const read = readObligation(annotation, annotations[annotation] ?? '');
    if (typeof read === 'string') rule.faults.push({ annotation, why: read });
    else rule.obligations.push(read);
  }
  return rule;
}

function locate(text: string, error: DetailedError): Policy['errors'][number] {
  const { start = 0, label } = error.sourceLocations?.[0] ?? {};
  return {
    message: [error.message, label, error.help].filter(Boolean).join('; '),
    // Cedar counts bytes.
    offset: Buffer.from(text).subarray(0, start).toString().length,
  };
}
