import { isObject, type JsonObject } from '../run/json';

interface Difference {
  path: string;
  actual: unknown;
  expected: unknown;
}

export function formatValue(value: unknown): string {
  return JSON.stringify(value)?.slice(0, 120) ?? 'missing';
}

/** Where two JSON values differ. A key whose value is undefined counts as absent. */
export function differences(actual: unknown, expected: unknown, path = ''): Difference[] {
  if (actual === expected) return [];
  const areLists = Array.isArray(actual) && Array.isArray(expected);
  if (!areLists && !(isObject(actual) && isObject(expected))) return [{ path, actual, expected }];
  const [a, b] = [actual, expected].map((each) => new Map(Object.entries(each as JsonObject)));
  return [...new Set([...b!.keys(), ...a!.keys()])].flatMap((key) =>
    differences(a!.get(key), b!.get(key), path ? `${path}.${key}` : key),
  );
}

/** One sentence for each difference. `source` is what `expected` was computed from. */
export function describeDifferences(actual: unknown, expected: unknown, source: string): string[] {
  return differences(actual, expected).map(
    (each) =>
      `${each.path} is ${formatValue(each.actual)}, but by ${source} it is ${formatValue(each.expected)}.`,
  );
}
