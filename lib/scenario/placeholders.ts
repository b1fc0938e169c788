import { isObject } from '../run/json';
import { entriesOf, mapValues, valueAt, type Path } from './values';

const PLACEHOLDER = /\{\{([^{}]*)\}\}/g;
const ONLY_A_PLACEHOLDER = /^\{\{([^{}]*)\}\}$/;

export interface Placeholder {
  /** What stands between the braces, such as `inputs.items[0].price`. */
  expression: string;
  /** The keys that it follows, `inputs` first. */
  keys: string[];
  /** Where it stands in the template. */
  path: Path;
}

function placeholder(inner: string, path: Path): Placeholder {
  const expression = inner.trim();
  return { expression, keys: expression.replace(/\[(\d+)\]/g, '.$1').split('.'), path };
}

export function findPlaceholders(template: unknown, path: Path = []): Placeholder[] {
  if (typeof template !== 'string') {
    return entriesOf(template).flatMap(([key, value]) => findPlaceholders(value, [...path, key]));
  }
  return [...template.matchAll(PLACEHOLDER)].map(([, inner = '']) => placeholder(inner, path));
}

/**
 * Fills the placeholders in `template` from `variables`, in one pass: what is filled in stays data.
 * A placeholder that is the whole string keeps its value's type. One with no value becomes null,
 * and is listed in `missing`.
 */
export function substitute<Template>(
  template: Template,
  variables: object,
): { value: Template; missing: Placeholder[] } {
  const missing: Placeholder[] = [];

  function lookUp(inner: string, path: Path): unknown {
    const wanted = placeholder(inner, path);
    const value = valueAt(variables, wanted.keys);
    if (value === undefined) missing.push(wanted);
    return value ?? null;
  }

  function fill(part: unknown, path: Path): unknown {
    if (Array.isArray(part)) return part.map((item, i) => fill(item, [...path, i]));
    if (isObject(part)) return mapValues(part, (value, key) => fill(value, [...path, key]));
    if (typeof part !== 'string') return part;
    const whole = ONLY_A_PLACEHOLDER.exec(part)?.[1];
    if (whole !== undefined) return lookUp(whole, path);
    return part.replace(PLACEHOLDER, (_, inner: string) => {
      const value = lookUp(inner, path);
      return typeof value === 'string' ? value : JSON.stringify(value);
    });
  }

  return { value: fill(template, []) as Template, missing };
}
