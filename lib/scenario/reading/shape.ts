import { z } from 'zod';
import { asTexts, isObject, type JsonObject } from '../../run/json';
import { didYouMean, nearestName } from '../../util/nearest-name';
import { errorAt, warningAt, type Problem } from '../problem';
import { formatPath, mapValues, quote, valueAt, type Path } from '../values';
import { nearestNode } from './document';
import type { Tree } from './yaml-tree';

/** The parts of a value that passed their checks. Any part may be missing. */
export type Draft<Value> = Value extends (infer Item)[]
  ? (Draft<Item> | undefined)[]
  : Value extends object
    ? { [Key in keyof Value]?: Draft<Value[Key]> }
    : Value;

export interface Checked<Value> {
  /** Present when the value fits the schema. */
  value?: Value;
  /** The valid parts of the value, so that later checks can run despite an error. */
  draft?: Draft<Value>;
  problems: Problem[];
}

/** Keys that validation ignores, for authors' notes, editor hints and YAML anchors. */
const IGNORED_KEY = /^(x-|[_$.])/;

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map',
  record: 'a map',
};

interface ShapeOptions {
  /** The value's path in its file, for error messages. Default: the root. */
  base?: Path;
  /**
   * Makes a blank optional number, boolean or enum an error. Default: false, which omits the value.
   */
  refusesBlanks?: boolean;
  /**
   * For a format that no other tool reads. An unknown key, or a blank below the top level, is an
   * error. Maps and unions are checked too, and `true` is read as text where text belongs.
   */
  isStrict?: boolean;
}

const SCALAR_TYPES = ['number', 'boolean', 'enum', 'pipe'];

/** Validates a parsed file against a Zod schema, and gives each problem its location. */
export function checkShape<Value>(
  schema: z.ZodType<Value>,
  tree: Tree,
  { base = [], refusesBlanks = false, isStrict = false }: ShapeOptions = {},
): Checked<Value> {
  const problems: Problem[] = [];
  const draft = normalize(schema, tree, base, { problems, refusesBlanks, isStrict });
  const parsed = schema.safeParse(draft, { error: formatIssue, reportInput: isStrict });
  if (parsed.success) return { value: parsed.data, draft: draft as Draft<Value>, problems };

  const { issues } = parsed.error;
  for (const issue of isStrict ? issues.flatMap(narrowUnionIssue) : issues) {
    const path = issue.path as Path;
    const { value, at } = nearestNode(tree, path);
    const subject = formatPath([...base, ...path]) || 'the file';
    if (value !== undefined) problems.push(errorAt(at, `${subject} ${issue.message}`));
    const parent = valueAt(draft, path.slice(0, -1));
    if (path.length > 0 && typeof parent === 'object' && parent)
      Reflect.deleteProperty(parent, path.at(-1) ?? '');
  }
  return { draft: isObject(draft) ? (draft as Draft<Value>) : undefined, problems };
}

/** Replaces a union's issue with those of the option that has the value's type, if one has. */
function narrowUnionIssue(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const isOtherType = ({ code, path, input }: z.core.$ZodIssue): boolean =>
    path.length === 0 &&
    (code === 'invalid_type' || (code === 'invalid_value' && typeof input !== 'string'));
  const issues = issue.errors.find((option) => !option.some(isOtherType));
  if (!issues) return [issue];
  return issues.flatMap((each) =>
    narrowUnionIssue({ ...each, path: [...issue.path, ...each.path] }),
  );
}

/** The schema inside a nullable, or the option of a union that is for a value of this type. */
function innerSchema(schema: z.core.$ZodType, value: unknown): z.core.$ZodType | undefined {
  if (schema instanceof z.ZodNullable) return schema.unwrap();
  if (!(schema instanceof z.ZodUnion)) return undefined;
  const types = Array.isArray(value)
    ? ['array']
    : isObject(value)
      ? ['object', 'record']
      : ['string'];
  return schema.options.find((option) => types.includes((option as z.ZodType).def.type));
}

/**
 * Copies a value, normalized for the schema: `version: 1.0` becomes a string, and a blank `tags:`
 * is omitted. Also reports unknown keys.
 */
function normalize(
  schema: z.core.$ZodType,
  tree: Tree,
  path: Path,
  context: { problems: Problem[]; refusesBlanks: boolean; isStrict: boolean },
): unknown {
  const { value, children = new Map<string | number, Tree>() } = tree;
  if (schema instanceof z.ZodOptional) {
    const inner = schema.unwrap() as z.ZodType;
    const needsValue = context.isStrict
      ? path.length > 1
      : context.refusesBlanks && SCALAR_TYPES.includes(inner.def.type);
    return value === null && !needsValue ? undefined : normalize(inner, tree, path, context);
  }
  if (context.isStrict) {
    const inner = innerSchema(schema, value);
    if (inner) return normalize(inner, tree, path, context);
    if (schema instanceof z.ZodString && typeof value === 'boolean') return tree.text;
    if (schema instanceof z.ZodRecord && isObject(value)) {
      return mapValues(value, (_, key) =>
        normalize(schema.valueType, children.get(key)!, [...path, key], context),
      );
    }
  }
  if (schema instanceof z.ZodString && typeof value === 'number') return tree.text;
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return [...children].map(([i, item]) => normalize(schema.element, item, [...path, i], context));
  }
  if (!isObject(value)) return value;
  if (!(schema instanceof z.ZodObject)) return { ...value };

  const fields = new Map(Object.entries<z.core.$ZodType>(schema.shape));
  const knownFields = [...fields.keys()];
  const absentFields = knownFields.filter((name) => !children.has(name));
  const copy: JsonObject = {};
  for (const [key, child] of children as Map<string, Tree>) {
    if (IGNORED_KEY.test(key)) continue;
    const name = fields.has(key) ? key : nearestName(key, absentFields);
    const field = fields.get(name ?? key);
    if (!name && schema.def.catchall) copy[key] = child.value;
    else if (name !== key) {
      const message = `unknown key "${key}"${path.length > 0 ? ` in ${formatPath(path)}` : ''}`;
      const known = `known keys: ${knownFields.join(', ')}`;
      // In `{ a: one, two }`, YAML reads `two` as a key without a value.
      const advice = child.value === null ? 'inside { }, put text with a comma in quotes' : known;
      if (name) context.problems.push(errorAt(child.at, `${message} (did you mean "${name}"?)`));
      else if (context.isStrict) context.problems.push(errorAt(child.at, `${message}; ${advice}`));
      // Other MACP tools ignore unknown keys, so only a likely typo is an error.
      else context.problems.push(warningAt(child.at, `${message} is ignored; ${known}`));
    }
    const normalized = field && normalize(field, child, [...path, key], context);
    if (name && normalized !== undefined) copy[name] = normalized;
  }
  return copy;
}

function formatIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is missing';
  if (issue.input === null) return 'is empty';
  const found = `, not ${quote(issue.input)}`;
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}${found}`;
    case 'invalid_value': {
      const hint =
        typeof issue.input === 'string' ? didYouMean(issue.input, asTexts(issue.values)) : '';
      return `must be ${issue.values.map(quote).join(' or ')}${found}${issue.values.length > 1 ? hint : ''}`;
    }
    case 'too_small':
      if (issue.origin !== 'number') return 'must not be empty';
      return `must be ${issue.inclusive ? 'at least' : 'above'} ${issue.minimum}${found}`;
    case 'too_big':
      return issue.origin === 'array'
        ? `may have at most ${issue.maximum} entries`
        : `must be at most ${issue.maximum}${found}`;
    default:
      return undefined;
  }
}
