import path from 'node:path';
import { isObject, type JsonObject } from '../../run/json';
import { isFileSchema } from '../../run/panel/files';
import { isExactNumber, parseStrictJson, StrictJsonError } from '../../run/strict-json';
import { ConveneError } from '../../util/errors';
import { errorAt, problemsError } from '../problem';
import { readDocument, type Document } from '../reading/document';
import { merge, quote } from '../values';
import { allowedTypes, childSchemaNode, rootSchemaNode } from './schema-walk';

const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;
const BOOLEANS = new Map([
  ['true', true],
  ['yes', true],
  ['1', true],
  ['false', false],
  ['no', false],
  ['0', false],
]);

interface TextParser {
  /** Describes the expected format, for the error message. */
  expected: string;
  /** Returns `undefined` when the text is not a value of this type. */
  parse(text: string): unknown;
}

const PARSERS: Record<string, TextParser> = {
  integer: {
    expected: 'a whole number such as 1200',
    parse: (text) => keepIf(Number.isSafeInteger, parseNumber(text)),
  },
  number: { expected: 'a number such as 1200.5', parse: parseNumber },
  boolean: { expected: 'true or false', parse: (text) => BOOLEANS.get(text.toLowerCase()) },
  null: { expected: 'null', parse: (text) => (text === 'null' ? null : undefined) },
  array: {
    expected: 'a JSON list such as ["a","b"]',
    parse: (text) => keepIf(Array.isArray, parseJson(text)),
  },
  object: {
    expected: 'a JSON object such as {"a":1}',
    parse: (text) => keepIf(isObject, parseJson(text)),
  },
};

function keepIf(test: (value: unknown) => boolean, value: unknown): unknown {
  return test(value) ? value : undefined;
}

function parseNumber(text: string): unknown {
  if (!DECIMAL.test(text)) return undefined;
  if (isExactNumber(text)) return Number(text);
  throw new StrictJsonError(`cannot hold ${quote(text)} exactly as a number`);
}

function parseJson(text: string): unknown {
  try {
    return parseStrictJson(text);
  } catch (error) {
    if (error instanceof StrictJsonError) throw error;
    return undefined;
  }
}

/** Reads a JSON or YAML file of inputs. Problems are returned, not thrown. */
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

/** Reads a JSON or YAML file of inputs. Throws a `VALIDATION_ERROR` with each error's location. */
export function readInputsFile(file: string): JsonObject {
  const { tree, problems } = readInputsDocument(file);
  if (problems.length > 0) throw problemsError('VALIDATION_ERROR', problems);
  return tree.value as JsonObject;
}

/**
 * Converts name and text pairs, such as `--set` flags, to inputs of the types in `schema`. `a.b`
 * names a nested input. Text is not converted where the schema allows a string.
 */
export function inputsFromText(
  schema: JsonObject,
  texts: Iterable<readonly [name: string, text: string]>,
): JsonObject {
  let inputs: JsonObject = {};
  for (const [name, text] of texts) {
    const isTopLevelKey = childSchemaNode(rootSchemaNode(schema), name).schemas.length > 0;
    const keys = isTopLevelKey ? [name] : name.split('.');
    const node = keys.reduce((parent, key) => childSchemaNode(parent, key), rootSchemaNode(schema));
    const types = allowedTypes(node);
    // A file's path stays text, for the caller to read.
    const isPath = node.schemas.some(isFileSchema) && !text.startsWith('{');
    const value =
      isPath || types.length === 0 || types.includes('string')
        ? text
        : convertText(name, text, types);
    inputs = merge(
      inputs,
      keys.reduceRight((inner, key) => ({ [key]: inner }), value),
    );
  }
  return inputs;
}

/** Parses `text` as one of the JSON `types`, which must not include `string`. */
export function convertText(name: string, text: string, types: string[]): unknown {
  const parsers = Object.entries(PARSERS)
    .filter(([type]) => types.includes(type))
    .map(([, parser]) => parser);
  try {
    const value = parsers
      .map((parser) => parser.parse(text.trim()))
      .find((each) => each !== undefined);
    if (value !== undefined) return value;
  } catch (error) {
    if (!(error instanceof StrictJsonError)) throw error;
    throw new ConveneError('VALIDATION_ERROR', `input "${name}" ${error.message}`);
  }
  const expected = parsers.map((parser) => parser.expected).join(' or ');
  throw new ConveneError(
    'VALIDATION_ERROR',
    `input "${name}" must be ${expected}, not ${quote(text)}`,
  );
}

/** Builds a CLI command's inputs from `file`, overridden by the `name=value` assignments. */
export function gatherInputs(
  schema: JsonObject,
  file?: string,
  assignments: string[] = [],
): JsonObject {
  const texts = assignments.map((assignment) => {
    // Node replaces an argument's bytes that are not UTF-8 with this character.
    if (assignment.includes('\uFFFD')) {
      const message = `--set ${quote(assignment)} is not valid UTF-8; set the terminal to UTF-8, or use --inputs`;
      throw new ConveneError('VALIDATION_ERROR', message);
    }
    const equalsIndex = assignment.indexOf('=');
    if (equalsIndex > 0)
      return [assignment.slice(0, equalsIndex), assignment.slice(equalsIndex + 1)] as const;
    throw new ConveneError('VALIDATION_ERROR', `--set takes name=value, not ${quote(assignment)}`);
  });
  return merge(file === undefined ? {} : readInputsFile(file), inputsFromText(schema, texts));
}
