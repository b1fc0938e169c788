import { z } from 'zod';
import { asTexts, isObject, type JsonObject } from '../../run/json';
import { didYouMean, nearestName } from '../../util/nearest-name';
import { errorAt, warningAt, type Problem } from '../problem';
import { formatPath, quote, valueAt, type Path } from '../values';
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
}

const SCALAR_TYPES = ['number', 'boolean', 'enum', 'pipe'];

/** Validates a parsed file against a Zod schema, and gives each problem its location. */
export function checkShape<Value>(
  schema: z.ZodType<Value>,
  tree: Tree,
  { base = [], refusesBlanks = false }: ShapeOptions = {},
): Checked<Value> {
  const problems: Problem[] = [];
  const draft = normalize(schema, tree, base, { problems, refusesBlanks });
  const parsed = schema.safeParse(draft, { error: formatIssue });
  if (parsed.success) return { value: parsed.data, draft: draft as Draft<Value>, problems };

  for (const issue of parsed.error.issues) {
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

/**
 * Copies a value, normalized for the schema: `version: 1.0` becomes a string, and a blank `tags:`
 * is omitted. Also reports unknown keys.
 */
function normalize(
  schema: z.core.$ZodType,
  tree: Tree,
  path: Path,
  context: { problems: Problem[]; refusesBlanks: boolean },
): unknown {
  const { value, children = new Map<string | number, Tree>() } = tree;
  if (schema instanceof z.ZodOptional) {
    const inner = schema.unwrap() as z.ZodType;
    const needsValue = context.refusesBlanks && SCALAR_TYPES.includes(inner.def.type);
    return value === null && !needsValue ? undefined : normalize(inner, tree, path, context);
  }
  if (schema instanceof z.ZodString && typeof value === 'number') return tree.text;
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return [...children].map(([i, item]) => normalize(schema.element, item, [...path, i], context));
  }
  if (!isObject(value)) return value;
  if (!(schema instanceof z.ZodObject)) return { ...value };

  const fields = new Map(Object.entries<z.core.$ZodType>(schema.shape));
  const absentFields = [...fields.keys()].filter((name) => !children.has(name));
  const copy: JsonObject = {};
  for (const [key, child] of children as Map<string, Tree>) {
    if (IGNORED_KEY.test(key)) continue;
    const name = fields.has(key) ? key : nearestName(key, absentFields);
    const field = fields.get(name ?? key);
    if (!name && schema.def.catchall) copy[key] = child.value;
    else if (name !== key) {
      const message = `unknown key "${key}"${path.length > 0 ? ` in ${formatPath(path)}` : ''}`;
      // Other MACP tools ignore unknown keys, so only a likely typo is an error.
      context.problems.push(
        name
          ? errorAt(child.at, `${message} (did you mean "${name}"?)`)
          : warningAt(
              child.at,
              `${message} is ignored; known keys: ${[...fields.keys()].join(', ')}`,
            ),
      );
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
