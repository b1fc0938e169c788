import { asObject } from '../../lib/run/json';

export interface Difference {
  path: string[];
  left: unknown;
  right: unknown;
  change: 'same' | 'changed' | 'added' | 'removed';
}

/** Compares two JSON values leaf by leaf: objects by key, arrays by position (counted from 1). */
export function diff(left: unknown, right: unknown, path: string[] = []): Difference[] {
  const [leftChildren, rightChildren] = [childrenOf(left), childrenOf(right)];
  const keys = new Set([...(leftChildren?.keys() ?? []), ...(rightChildren?.keys() ?? [])]);
  const isOneSided = left === undefined || right === undefined;
  const isSameContainerType =
    leftChildren && rightChildren && Array.isArray(left) === Array.isArray(right);
  if (keys.size > 0 && (isOneSided || isSameContainerType)) {
    return [...keys].flatMap((key) =>
      diff(leftChildren?.get(key), rightChildren?.get(key), [...path, key]),
    );
  }
  if (left === undefined && right === undefined) return [];
  const isSame = JSON.stringify(left) === JSON.stringify(right);
  const change = isSame
    ? 'same'
    : left === undefined
      ? 'added'
      : right === undefined
        ? 'removed'
        : 'changed';
  return [{ path, left, right, change }];
}

function childrenOf(value: unknown): Map<string, unknown> | undefined {
  if (Array.isArray(value)) return new Map(value.map((item, index) => [String(index + 1), item]));
  const object = asObject(value);
  return object && new Map(Object.entries(object));
}
