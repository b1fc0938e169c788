import { isObject } from '../run/json';
import { entriesOf, mapValues, valueAt, type Path } from './values';

const PLACEHOLDER = /\{\{([^{}]*)\}\}/g;
const WHOLE_STRING_PLACEHOLDER = /^\{\{([^{}]*)\}\}$/;

export interface Placeholder {
  /** The text between the braces, such as `inputs.items[0].price`. */
  expression: string;
  /** The expression split into keys, such as `['inputs', 'items', '0', 'price']`. */
  keys: string[];
  /** The placeholder's position in the template. */
  path: Path;
}

function parsePlaceholder(inner: string, path: Path): Placeholder {
  const expression = inner.trim();
  return { expression, keys: expression.replace(/\[(\d+)\]/g, '.$1').split('.'), path };
}

export function findPlaceholders(template: unknown, path: Path = []): Placeholder[] {
  if (typeof template !== 'string') {
    return entriesOf(template).flatMap(([key, value]) => findPlaceholders(value, [...path, key]));
  }
  return [...template.matchAll(PLACEHOLDER)].map(([, inner = '']) => parsePlaceholder(inner, path));
}

/**
 * Fills the placeholders in `template` from `variables` in one pass, so inserted values are never
 * expanded. A placeholder that is the whole string keeps its value's type. A placeholder with no
 * value becomes null, and is listed in `missing`.
 */
export function substitute<Template>(
  template: Template,
  variables: object,
): { value: Template; missing: Placeholder[] } {
  const missing: Placeholder[] = [];

  function lookUp(inner: string, path: Path): unknown {
    const placeholder = parsePlaceholder(inner, path);
    const value = valueAt(variables, placeholder.keys);
    if (value === undefined) missing.push(placeholder);
    return value ?? null;
  }

  function fill(part: unknown, path: Path): unknown {
    if (Array.isArray(part)) return part.map((item, i) => fill(item, [...path, i]));
    if (isObject(part)) return mapValues(part, (value, key) => fill(value, [...path, key]));
    if (typeof part !== 'string') return part;
    const whole = WHOLE_STRING_PLACEHOLDER.exec(part)?.[1];
    if (whole !== undefined) return lookUp(whole, path);
    return part.replace(PLACEHOLDER, (_, inner: string) => {
      const value = lookUp(inner, path);
      return typeof value === 'string' ? value : JSON.stringify(value);
    });
  }

  return { value: fill(template, []) as Template, missing };
}
