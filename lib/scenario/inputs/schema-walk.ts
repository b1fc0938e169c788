import { isObject, type JsonObject } from '../../run/json';
import { merge, valueAt } from '../values';

/** The subschemas that describe one place in the inputs, and the schema that `$ref`s point into. */
export interface SchemaPlace {
  root: JsonObject;
  schemas: unknown[];
}

export const topOf = (root: JsonObject): SchemaPlace => ({ root, schemas: [root] });

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const mapOf = (value: unknown): JsonObject => (isObject(value) ? value : {});

export function pointerKeys(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

function resolveRef(root: JsonObject, written: string): unknown {
  const ref = typeof root.$id === 'string' ? written.replace(`${root.$id}#`, '#') : written;
  if (/^#(\/|$)/.test(ref)) return valueAt(root, pointerKeys(decodeURIComponent(ref)));
  return Object.values({ ...mapOf(root.definitions), ...mapOf(root.$defs) })
    .filter(isObject)
    .find(({ $id, $anchor }) => $id === ref || $anchor === ref.slice(1));
}

/** Follows `$ref` and `allOf`. For `possible`, also the branches that hold only for some values. */
function expand({ root, schemas }: SchemaPlace, which: 'certain' | 'possible'): JsonObject[] {
  const found = new Set(schemas.filter(isObject));
  for (const schema of found) {
    const next = [...listOf(schema.allOf)];
    // A reference that cannot be followed from here may allow anything.
    if (typeof schema.$ref === 'string')
      next.push(resolveRef(root, schema.$ref) ?? { additionalProperties: true });
    if (which === 'possible') {
      next.push(...listOf(schema.anyOf), ...listOf(schema.oneOf), schema.then, schema.else);
      next.push(
        ...Object.values({ ...mapOf(schema.dependencies), ...mapOf(schema.dependentSchemas) }),
      );
    }
    for (const each of next.filter(isObject)) found.add(each);
  }
  return [...found];
}

/** The place of a key, or of a position in a list. */
export function placeOf(
  place: SchemaPlace,
  key: string | number,
  which: 'certain' | 'possible' = 'possible',
): SchemaPlace {
  const schemas = expand(place, which).map((schema) => {
    const named = valueAt(schema.properties, [key]);
    if (named !== undefined || !/^\d+$/.test(String(key))) return named;
    return listOf(schema.prefixItems ?? schema.items)[Number(key)] ?? schema.items;
  });
  return { root: place.root, schemas: schemas.filter((schema) => schema !== undefined) };
}

export function declaredKeys(place: SchemaPlace): string[] {
  const keysOf = (schema: JsonObject) => [
    ...Object.keys(mapOf(schema.properties)),
    ...listOf(schema.required).map(String),
  ];
  return [...new Set(expand(place, 'possible').flatMap(keysOf))];
}

/** Whether the schema lists an object's keys, this is not among them, and no others are invited. */
export function isUndeclared(place: SchemaPlace, key: string): boolean {
  const schemas = expand(place, 'possible');
  const invites = (schema: JsonObject) =>
    Boolean(schema.additionalProperties ?? schema.unevaluatedProperties) ||
    Object.keys(mapOf(schema.patternProperties)).some((pattern) =>
      new RegExp(pattern, 'u').test(key),
    );
  return (
    schemas.some((schema) => schema.properties) &&
    !declaredKeys(place).includes(key) &&
    !schemas.some(invites)
  );
}

/** What the subschemas of a place say for a keyword, such as `title`. */
export function keywordValues(place: SchemaPlace, keyword: string): unknown[] {
  return expand(place, 'possible').flatMap((schema) => schema[keyword] ?? []);
}

export function requiredKeys(place: SchemaPlace): string[] {
  return expand(place, 'certain').flatMap((schema) => listOf(schema.required).map(String));
}

/** The JSON types that a value may have here. None means that the schema does not say. */
export function allowedTypes(place: SchemaPlace): string[] {
  const typeOf = (value: unknown) =>
    value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
  return expand(place, 'possible').flatMap((schema) =>
    schema.type === undefined
      ? ('const' in schema ? [schema.const] : listOf(schema.enum)).map(typeOf)
      : [schema.type].flat().map(String),
  );
}

/**
 * Fills in the schema's defaults, at any depth. An object that was left out is made from its
 * members' defaults when that gives a complete one, or when it is `required` anyway.
 */
export function withDefaults(
  place: SchemaPlace,
  given: unknown,
  required = true,
  enclosing: unknown[] = [],
): unknown {
  const schemas = expand(place, 'certain');
  const value = merge(schemas.find((schema) => 'default' in schema)?.default, given);
  // A schema that refers to itself would otherwise grow defaults without end.
  if (given === undefined && schemas.some((schema) => enclosing.includes(schema))) {
    return value === null ? null : undefined;
  }
  const within = [...enclosing, ...schemas];
  if (Array.isArray(value)) {
    return value.map((item, i) => withDefaults(placeOf(place, i, 'certain'), item, true, within));
  }
  if (value !== undefined && !isObject(value)) return value;

  const needed = requiredKeys(place);
  const members = schemas
    .flatMap((schema) => Object.keys(mapOf(schema.properties)))
    .map(
      (key) =>
        [
          key,
          withDefaults(
            placeOf(place, key, 'certain'),
            valueAt(value, [key]),
            needed.includes(key),
            within,
          ),
        ] as const,
    )
    .filter(([, member]) => member !== undefined);
  // The schema decides the order of the keys.
  const filled = Object.fromEntries([...members, ...Object.entries(value ?? {}), ...members]);
  if (value !== undefined) return filled;
  return members.length > 0 && (required || needed.every((key) => Object.hasOwn(filled, key)))
    ? filled
    : undefined;
}
