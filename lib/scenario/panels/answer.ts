// Reads a seat's answer. The error messages are sent back to a model, so they say what to change.
import { isWithinDepth } from '../../macp/json-bytes';
import { isObject, type JsonObject } from '../../run/json';
import type { Answer, OutcomeDefinition } from '../../run/panel/definition';
import { shorten } from '../../util/text';
import { compileInputSchema, explainAjvError, type InputSchema } from '../inputs/schema';
import {
  allowedTypes,
  childSchemaNode,
  declaredKeys,
  rootSchemaNode,
  withDefaults,
} from '../inputs/schema-walk';
import type { Finding } from '../problem';
import { quote } from '../values';

const MAX_REASON_CHARS = 2000;
const MAX_FIELDS_BYTES = 8192;
/** Leaves room for the event and the record that hold the fields. */
const MAX_FIELDS_DEPTH = 32;
const MAX_REPORTED = 10;
const MAX_CACHED_SCHEMAS = 500;

const schemas = new Map<string, InputSchema>();

/** Throws an `Error` that says what is wrong with the answer. */
export function parseAnswer(outcomes: OutcomeDefinition[], value: unknown): Answer {
  if (!isObject(value)) throw new Error(`the answer must be a JSON object, not ${quote(value)}`);
  const chosen = parseOutcome(outcomes, value.outcome);
  const confidence = value.confidence ?? undefined;
  const isInRange = typeof confidence === 'number' && confidence >= 0 && confidence <= 1;
  if (confidence !== undefined && !isInRange)
    throw new Error(`"confidence" must be a number from 0 to 1, not ${quote(confidence)}`);
  const reason = value.reason ?? '';
  if (typeof reason !== 'string') throw new Error(`"reason" must be text, not ${quote(reason)}`);
  return {
    outcome: chosen?.name ?? null,
    ...(isInRange && { confidence }),
    reason: wellFormed(shorten(reason.trim(), MAX_REASON_CHARS)),
    ...(chosen?.fields && { fields: parseFields(chosen.fields, value.fields ?? {}) }),
  };
}

function parseOutcome(outcomes: OutcomeDefinition[], given: unknown): OutcomeDefinition | null {
  if (given === null) return null;
  // An outcome named "1" or "true" may come back without its quotes.
  const isScalar = typeof given === 'number' || typeof given === 'boolean';
  const text = typeof given === 'string' ? given.trim() : isScalar ? String(given) : undefined;
  const alike = outcomes.filter(({ name }) => name.toLowerCase() === text?.toLowerCase());
  const chosen = alike.length === 1 ? alike[0] : alike.find(({ name }) => name === text);
  if (chosen) return chosen;
  const names = outcomes.map(({ name }) => JSON.stringify(name)).join(', ');
  const problem = given === undefined ? 'is missing' : `cannot be ${quote(given)}`;
  throw new Error(`"outcome" ${problem}: it must be one of ${names}, or null to abstain`);
}

function parseFields(schema: JsonObject, given: unknown): JsonObject {
  if (!isObject(given)) throw new Error(`"fields" must be an object, not ${quote(given)}`);
  const node = rootSchemaNode(schema);
  const declared = declaredKeys(node);
  // Models write null for a field that they leave out.
  const entries = Object.entries(given).filter(
    ([name, value]) =>
      declared.includes(name) &&
      (value !== null || allowedTypes(childSchemaNode(node, name)).includes('null')),
  );
  if (!isWithinDepth(entries, MAX_FIELDS_DEPTH))
    throw new Error(`"fields" nests more than ${MAX_FIELDS_DEPTH} levels deep`);
  const json = JSON.stringify(withDefaults(node, Object.fromEntries(entries)), (_, value) =>
    typeof value === 'string' ? wellFormed(value) : (value as unknown),
  );
  const bytes = Buffer.byteLength(json);
  if (bytes > MAX_FIELDS_BYTES)
    throw new Error(`"fields" has ${bytes} bytes, and the limit is ${MAX_FIELDS_BYTES}`);
  const fields = JSON.parse(json) as JsonObject;
  const findings = checkFields(schema, fields).slice(0, MAX_REPORTED);
  if (findings.length > 0) throw new Error(findings.map(({ message }) => message).join('; '));
  return fields;
}

/** Where `fields` differ from an outcome's schema. */
export function checkFields(json: JsonObject, fields: JsonObject): Finding[] {
  const { validate } = compiled(json);
  if (validate(fields)) return [];
  return (validate.errors ?? []).map((error) => explainAjvError(error, 'fields'));
}

/** Cached by text, because each activity gets its own copy of the plan. */
function compiled(json: JsonObject): InputSchema {
  const key = JSON.stringify(json);
  let schema = schemas.get(key);
  if (!schema) {
    // Cannot fail: the schema compiled when the panel was loaded.
    schema = compileInputSchema(json).schema!;
    if (schemas.size >= MAX_CACHED_SCHEMAS) schemas.clear();
    schemas.set(key, schema);
  }
  return schema;
}

/** Replaces lone surrogates, which protobuf and PostgreSQL refuse. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, '\uFFFD');
}
