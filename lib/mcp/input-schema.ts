// A scenario's input schema, in the form that MCP hosts and model providers accept.
import type { Tool } from '@modelcontextprotocol/sdk/types.js';
import { asObject, asText, isObject, type JsonObject } from '../run/json';
import { isFileSchema } from '../run/panel/files';
import { checkInputs, type InputRules } from '../scenario/inputs/resolve';
import {
  childSchemaNode,
  declaredKeys,
  isUndeclared,
  requiredKeys,
  rootSchemaNode,
  type SchemaNode,
} from '../scenario/inputs/schema-walk';
import { mapValues, valueAt } from '../scenario/values';
import { hashedName } from './tool-names';

/** One other name in one tool makes some providers refuse the host's whole request. */
const ARGUMENT_NAME = /^[\w.-]{1,64}$/;

const SCHEMA_MAPS = ['properties', 'patternProperties', 'dependentSchemas', 'definitions', '$defs'];
const SCHEMAS = [
  ...['items', 'prefixItems', 'additionalItems', 'contains', 'additionalProperties'],
  ...['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else'],
];

const KEY_SCHEMA = {
  type: 'string',
  minLength: 1,
  maxLength: 255,
  description:
    'A unique text for this case and this tool. A repeated call with the same key and inputs ' +
    'returns the first run instead of starting another.',
};

const FILE_HELP = 'A PNG, JPEG, GIF, WebP or PDF. Give either data or sha256.';
const FILE_PROPERTIES = {
  data: { type: 'string', description: "The file's content, in base64." },
  sha256: { type: 'string', description: 'Of a file that was uploaded with POST /files.' },
  name: { type: 'string' },
  mediaType: { type: 'string', description: 'Not needed.' },
  size: { type: 'integer', description: 'Not needed.' },
};

/** The name of each input, by the name of its argument. The two differ only if they must. */
export function inputsByArgument({ schema, alsoKnown }: InputRules): Map<string, string> {
  const names = [...declaredKeys(rootSchemaNode(schema.json)), ...alsoKnown];
  return new Map(
    names.map((name) => [ARGUMENT_NAME.test(name) ? name : hashedName(name, 64), name]),
  );
}

/** The argument that takes the idempotency key. It gives way to an input of the same name. */
export function keyArgument(inputs: Map<string, string>): string {
  let name = 'idempotencyKey';
  while (inputs.has(name)) name = `_${name}`;
  return name;
}

/**
 * One flat object, because providers refuse `allOf` and its like at the top. Conditions between
 * inputs are left out, and are checked when the tool is called.
 */
export function toolInputSchema(rules: InputRules): Tool['inputSchema'] {
  const { json } = rules.schema;
  const root = rootSchemaNode(json);
  const { inputs: defaults, findings } = checkInputs(rules, {});
  // The defaults of an object may cover only some of its required keys.
  const defaultOf = (name: string): unknown =>
    findings.some(({ path }) => path[0] === name) ? undefined : valueAt(defaults, [name]);
  const convert = (schema: unknown, given?: unknown): JsonObject =>
    toObjectSchema(convertSchema(schema, given, asText(json.$id)));

  const inputs = inputsByArgument(rules);
  const properties = [...inputs].map(([argument, name]): [string, JsonObject] => [
    argument,
    {
      ...(argument !== name && { title: name }),
      ...convert(schemaOfInput(root, name), valueAt(defaults, [name])),
      default: defaultOf(name),
    },
  ]);
  const required = requiredKeys(root).filter((name) => defaultOf(name) === undefined);
  const { $defs, definitions, patternProperties, additionalProperties } = json;
  const isClosed = isUndeclared(root, '\0') && !patternProperties;
  return {
    ...convert({ $defs, definitions, patternProperties, additionalProperties }),
    type: 'object',
    properties: { ...Object.fromEntries(properties), [keyArgument(inputs)]: KEY_SCHEMA },
    required: [...inputs].flatMap(([argument, name]) => (required.includes(name) ? argument : [])),
    ...(isClosed && { additionalProperties: false }),
  };
}

function schemaOfInput(root: SchemaNode, name: string): unknown {
  const certain = childSchemaNode(root, name, 'certain').schemas;
  const schemas = certain.length > 0 ? certain : childSchemaNode(root, name).schemas;
  if (schemas.length > 1) return { [certain.length > 0 ? 'allOf' : 'anyOf']: schemas };
  const [schema = {}] = schemas;
  if (!isFileSchema(schema)) return schema;
  const { title, description } = schema as JsonObject;
  return {
    type: 'object',
    title,
    description: [asText(description), FILE_HELP].filter(Boolean).join('\n'),
    properties: FILE_PROPERTIES,
    additionalProperties: false,
  };
}

/** The official clients refuse a whole list in which one property's schema is a boolean. */
function toObjectSchema(schema: unknown): JsonObject {
  return asObject(schema) ?? (schema === false ? { not: {} } : {});
}

/** Converts to JSON Schema 2020-12. A key that has a default, there or in `given`, is optional. */
function convertSchema(schema: unknown, given: unknown, rootId: string | undefined): unknown {
  if (Array.isArray(schema)) return schema.map((each) => convertSchema(each, undefined, rootId));
  if (!isObject(schema)) return schema;
  const converted = mapValues(schema, (value, keyword) => {
    if (SCHEMAS.includes(keyword)) return convertSchema(value, undefined, rootId);
    if (!SCHEMA_MAPS.includes(keyword) || !isObject(value)) return value;
    return mapValues(value, (each, key) =>
      convertSchema(each, keyword === 'properties' ? valueAt(given, [key]) : undefined, rootId),
    );
  });
  const { $ref, type, items, additionalItems, required } = converted;
  if (rootId && typeof $ref === 'string') converted.$ref = $ref.replace(`${rootId}#`, '#');
  if (Array.isArray(items)) {
    converted.prefixItems = items;
    converted.items = additionalItems;
    delete converted.additionalItems;
  }
  // Gemini refuses an `enum` without a type.
  if (Array.isArray(schema.enum) && schema.enum.every((each) => typeof each === 'string'))
    converted.type ??= 'string';
  // OpenAI refuses an array without `items`.
  if ([type].flat().includes('array')) converted.items ??= {};
  if (given !== undefined && !isObject(given)) converted.default = given;
  if (Array.isArray(required)) {
    converted.required = required.filter(
      (key: string) => valueAt(converted, ['properties', key, 'default']) === undefined,
    );
  }
  return converted;
}
