import { isObject, type JsonObject } from '../../run/json';
import { merge, valueAt } from '../values';

/**
 * The subschemas that apply at one path in the inputs, and the root schema for resolving `$ref`s.
 */
export interface SchemaNode {
  root: JsonObject;
  schemas: unknown[];
}

export const rootSchemaNode = (root: JsonObject): SchemaNode => ({ root, schemas: [root] });

const asArray = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const asRecord = (value: unknown): JsonObject => (isObject(value) ? value : {});

export function pointerKeys(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

function resolveRef(root: JsonObject, rawRef: string): unknown {
  const ref = typeof root.$id === 'string' ? rawRef.replace(`${root.$id}#`, '#') : rawRef;
  if (/^#(\/|$)/.test(ref)) return valueAt(root, pointerKeys(decodeURIComponent(ref)));
  return Object.values({ ...asRecord(root.definitions), ...asRecord(root.$defs) })
    .filter(isObject)
    .find(({ $id, $anchor }) => $id === ref || $anchor === ref.slice(1));
}

/** Flattens `$ref` and `allOf`. With `possible`, also conditional branches such as `anyOf`. */
function expand({ root, schemas }: SchemaNode, scope: 'certain' | 'possible'): JsonObject[] {
  const found = new Set(schemas.filter(isObject));
  for (const schema of found) {
    const next = [...asArray(schema.allOf)];
    // An unresolvable `$ref` is treated as allowing any key.
    if (typeof schema.$ref === 'string')
      next.push(resolveRef(root, schema.$ref) ?? { additionalProperties: true });
    if (scope === 'possible') {
      next.push(...asArray(schema.anyOf), ...asArray(schema.oneOf), schema.then, schema.else);
      next.push(
        ...Object.values({
          ...asRecord(schema.dependencies),
          ...asRecord(schema.dependentSchemas),
        }),
      );
    }
    for (const each of next.filter(isObject)) found.add(each);
  }
  return [...found];
}

/** The node for an object's key or a list's index. */
export function childSchemaNode(
  node: SchemaNode,
  key: string | number,
  scope: 'certain' | 'possible' = 'possible',
): SchemaNode {
  const schemas = expand(node, scope).map((schema) => {
    const named = valueAt(schema.properties, [key]);
    if (named !== undefined || !/^\d+$/.test(String(key))) return named;
    return asArray(schema.prefixItems ?? schema.items)[Number(key)] ?? schema.items;
  });
  return { root: node.root, schemas: schemas.filter((schema) => schema !== undefined) };
}

export function declaredKeys(node: SchemaNode): string[] {
  const keysOf = (schema: JsonObject) => [
    ...Object.keys(asRecord(schema.properties)),
    ...asArray(schema.required).map(String),
  ];
  return [...new Set(expand(node, 'possible').flatMap(keysOf))];
}

/**
 * True if the schema declares properties, `key` is not among them, and no keyword such as
 * `additionalProperties` explicitly allows it.
 */
export function isUndeclared(node: SchemaNode, key: string): boolean {
  const schemas = expand(node, 'possible');
  const allowsExtraKey = (schema: JsonObject) =>
    Boolean(schema.additionalProperties ?? schema.unevaluatedProperties) ||
    Object.keys(asRecord(schema.patternProperties)).some((pattern) =>
      new RegExp(pattern, 'u').test(key),
    );
  return (
    schemas.some((schema) => schema.properties) &&
    !declaredKeys(node).includes(key) &&
    !schemas.some(allowsExtraKey)
  );
}

/** The values of a keyword, such as `title`, in the node's subschemas. */
export function keywordValues(node: SchemaNode, keyword: string): unknown[] {
  return expand(node, 'possible').flatMap((schema) => schema[keyword] ?? []);
}

export function requiredKeys(node: SchemaNode): string[] {
  return expand(node, 'certain').flatMap((schema) => asArray(schema.required).map(String));
}

/** The JSON types allowed at this node. Empty if the schema does not specify any. */
export function allowedTypes(node: SchemaNode): string[] {
  const typeOf = (value: unknown) =>
    value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
  return expand(node, 'possible').flatMap((schema) =>
    schema.type === undefined
      ? ('const' in schema ? [schema.const] : asArray(schema.enum)).map(typeOf)
      : [schema.type].flat().map(String),
  );
}

/**
 * Fills in the schema's defaults, at any depth. An omitted object is built from its properties'
 * defaults if the object is `required`, or if those defaults cover all its required keys.
 */
export function withDefaults(
  node: SchemaNode,
  provided: unknown,
  required = true,
  ancestors: unknown[] = [],
): unknown {
  const schemas = expand(node, 'certain');
  const value = merge(schemas.find((schema) => 'default' in schema)?.default, provided);
  // Stop at a recursive schema, whose defaults would otherwise nest forever.
  if (provided === undefined && schemas.some((schema) => ancestors.includes(schema))) {
    return value === null ? null : undefined;
  }
  const childAncestors = [...ancestors, ...schemas];
  if (Array.isArray(value)) {
    return value.map((item, i) =>
      withDefaults(childSchemaNode(node, i, 'certain'), item, true, childAncestors),
    );
  }
  if (value !== undefined && !isObject(value)) return value;

  const requiredNames = requiredKeys(node);
  const members = schemas
    .flatMap((schema) => Object.keys(asRecord(schema.properties)))
    .map(
      (key) =>
        [
          key,
          withDefaults(
            childSchemaNode(node, key, 'certain'),
            valueAt(value, [key]),
            requiredNames.includes(key),
            childAncestors,
          ),
        ] as const,
    )
    .filter(([, member]) => member !== undefined);
  // The schema decides the order of the keys.
  const filled = Object.fromEntries([...members, ...Object.entries(value ?? {}), ...members]);
  if (value !== undefined) return filled;
  return members.length > 0 &&
    (required || requiredNames.every((key) => Object.hasOwn(filled, key)))
    ? filled
    : undefined;
}
