import { z } from 'zod';
import { asTexts, isObject, type JsonObject } from '../../run/json';
import { didYouMean, nearestName } from '../../util/nearest-name';
import { errorAt, warningAt, type Problem } from '../problem';
import { formatPath, quote, valueAt, type Path } from '../values';
import { nearestPart } from './document';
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
  /** What is sound in it, so that one mistake does not hide the next. */
  draft?: Draft<Value>;
  problems: Problem[];
}

/** Keys that are the author's own: notes, editor hints, a home for anchors. */
const ANNOTATION = /^(x-|[_$.])/;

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
  /** Where the value lies in its file. Default: at the top. */
  base?: Path;
  /** An optional number, flag or choice that is left blank is an error. Default: it is left out. */
  refusesBlanks?: boolean;
}

const SCALAR_TYPES = ['number', 'boolean', 'enum', 'pipe'];

/** Checks a file against one of our schemas, and says where each mistake stands. */
export function checkShape<Value>(
  schema: z.ZodType<Value>,
  tree: Tree,
  { base = [], refusesBlanks = false }: ShapeOptions = {},
): Checked<Value> {
  const problems: Problem[] = [];
  const draft = asMeant(schema, tree, base, { problems, refusesBlanks });
  const parsed = schema.safeParse(draft, { error: explain });
  if (parsed.success) return { value: parsed.data, draft: draft as Draft<Value>, problems };

  for (const issue of parsed.error.issues) {
    const path = issue.path as Path;
    const { value, at } = nearestPart(tree, path);
    const subject = formatPath([...base, ...path]) || 'the file';
    if (value !== undefined) problems.push(errorAt(at, `${subject} ${issue.message}`));
    const parent = valueAt(draft, path.slice(0, -1));
    if (path.length > 0 && typeof parent === 'object' && parent)
      Reflect.deleteProperty(parent, path.at(-1) ?? '');
  }
  return { draft: isObject(draft) ? (draft as Draft<Value>) : undefined, problems };
}

/** Copies a value as its author meant it: `version: 1.0` is text, and `tags:` alone is no tags. */
function asMeant(
  schema: z.core.$ZodType,
  tree: Tree,
  path: Path,
  reading: { problems: Problem[]; refusesBlanks: boolean },
): unknown {
  const { value, children = new Map<string | number, Tree>() } = tree;
  if (schema instanceof z.ZodOptional) {
    const inner = schema.unwrap() as z.ZodType;
    const needsValue = reading.refusesBlanks && SCALAR_TYPES.includes(inner.def.type);
    return value === null && !needsValue ? undefined : asMeant(inner, tree, path, reading);
  }
  if (schema instanceof z.ZodString && typeof value === 'number') return tree.text;
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return [...children].map(([i, item]) => asMeant(schema.element, item, [...path, i], reading));
  }
  if (!isObject(value)) return value;
  if (!(schema instanceof z.ZodObject)) return { ...value };

  const fields = new Map(Object.entries<z.core.$ZodType>(schema.shape));
  const unused = [...fields.keys()].filter((name) => !children.has(name));
  const copy: JsonObject = {};
  for (const [key, child] of children as Map<string, Tree>) {
    if (ANNOTATION.test(key)) continue;
    const name = fields.has(key) ? key : nearestName(key, unused);
    const field = fields.get(name ?? key);
    if (!name && schema.def.catchall) copy[key] = child.value;
    else if (name !== key) {
      const unknown = `unknown key "${key}"${path.length > 0 ? ` in ${formatPath(path)}` : ''}`;
      // Other MACP tools pass over keys that they do not know, so only a likely slip is an error.
      reading.problems.push(
        name
          ? errorAt(child.at, `${unknown} (did you mean "${name}"?)`)
          : warningAt(
              child.at,
              `${unknown} is ignored; known keys: ${[...fields.keys()].join(', ')}`,
            ),
      );
    }
    const meant = field && asMeant(field, child, [...path, key], reading);
    if (name && meant !== undefined) copy[name] = meant;
  }
  return copy;
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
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
