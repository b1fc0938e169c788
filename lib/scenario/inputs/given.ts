import path from 'node:path';
import { nestsWithin } from '../../macp/json-bytes';
import { isObject, MAX_DEPTH, type JsonObject } from '../../run/json';
import { ConveneError } from '../../util/errors';
import { errorAt, problemsError } from '../problem';
import { readDocument, type Document } from '../reading/document';
import { merge, quote } from '../values';
import { allowedTypes, placeOf, topOf } from './schema-walk';

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const TRUTH = new Map([
  ['true', true],
  ['yes', true],
  ['1', true],
  ['false', false],
  ['no', false],
  ['0', false],
]);

interface Reading {
  /** What the text has to look like, for the error message. */
  expected: string;
  /** `undefined` when the text is no such value. */
  read(text: string): unknown;
}

const READINGS: Record<string, Reading> = {
  integer: {
    expected: 'a whole number such as 1200',
    read: (text) => only(Number.isSafeInteger, readNumber(text)),
  },
  number: { expected: 'a number such as 1200.5', read: readNumber },
  boolean: { expected: 'true or false', read: (text) => TRUTH.get(text.toLowerCase()) },
  null: { expected: 'null', read: (text) => (text === 'null' ? null : undefined) },
  array: {
    expected: 'a JSON list such as ["a","b"]',
    read: (text) => only(Array.isArray, readJson(text)),
  },
  object: {
    expected: 'a JSON object such as {"a":1}',
    read: (text) => only(isObject, readJson(text)),
  },
};

function only(test: (value: unknown) => boolean, value: unknown): unknown {
  return test(value) ? value : undefined;
}

function readNumber(text: string): unknown {
  const isExact = /^[-+]?\d+$/.test(text) ? Number.isSafeInteger : Number.isFinite;
  return DECIMAL.test(text) ? only(isExact, Number(text)) : undefined;
}

function readJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** A JSON or YAML file of inputs, with its problems. */
export function readInputsDocument(file: string): Document {
  const document = readDocument(path.resolve(file));
  const { value, at } = document.tree;
  if (value !== undefined && !isObject(value)) {
    const found = value === null ? 'is empty' : `holds ${quote(value)}`;
    document.problems.push(
      errorAt(at, `inputs must be a map of names to values, but the file ${found}`),
    );
  }
  return document;
}

/** Reads a JSON or YAML file of inputs, or throws a `VALIDATION_ERROR` that says where it is wrong. */
export function readInputsFile(file: string): JsonObject {
  const { tree, problems } = readInputsDocument(file);
  if (problems.length > 0) throw problemsError('VALIDATION_ERROR', problems);
  return tree.value as JsonObject;
}

/**
 * Turns named texts, such as `--set` flags, into inputs of the types that
 * `schema` asks for. `a.b` names a nested input. Where text is allowed, text stays as it is.
 */
export function inputsFromText(
  schema: JsonObject,
  texts: Iterable<readonly [name: string, text: string]>,
): JsonObject {
  let inputs: JsonObject = {};
  for (const [name, text] of texts) {
    const isDeclaredWhole = placeOf(topOf(schema), name).schemas.length > 0;
    const keys = isDeclaredWhole ? [name] : name.split('.');
    const types = allowedTypes(keys.reduce((place, key) => placeOf(place, key), topOf(schema)));
    const value =
      types.length === 0 || types.includes('string') ? text : convertText(name, text, types);
    inputs = merge(
      inputs,
      keys.reduceRight((inner, key) => ({ [key]: inner }), value),
    );
  }
  return inputs;
}

/** `text` as one of `types`, none of which is text itself. */
export function convertText(name: string, text: string, types: string[]): unknown {
  const readings = Object.entries(READINGS)
    .filter(([type]) => types.includes(type))
    .map(([, reading]) => reading);
  const value = readings
    .map((reading) => reading.read(text.trim()))
    .find((each) => each !== undefined);
  if (!nestsWithin(value, MAX_DEPTH)) {
    throw new ConveneError(
      'VALIDATION_ERROR',
      `input "${name}" nests more than ${MAX_DEPTH} levels deep`,
    );
  }
  if (value !== undefined) return value;
  const expected = readings.map((reading) => reading.expected).join(' or ');
  throw new ConveneError(
    'VALIDATION_ERROR',
    `input "${name}" must be ${expected}, not ${quote(text)}`,
  );
}

/** A command line's inputs: those in a file, with `name=value` assignments laid over them. */
export function gatherInputs(
  schema: JsonObject,
  file?: string,
  assignments: string[] = [],
): JsonObject {
  const texts = assignments.map((assignment) => {
    const split = assignment.indexOf('=');
    if (split > 0) return [assignment.slice(0, split), assignment.slice(split + 1)] as const;
    throw new ConveneError('VALIDATION_ERROR', `--set takes name=value, not ${quote(assignment)}`);
  });
  return merge(file === undefined ? {} : readInputsFile(file), inputsFromText(schema, texts));
}
