/** One value in a JSON document. `path` has `*` in place of each index. */
export interface Place {
  parent: any;
  key: string;
  path: string;
  isLeaf: boolean;
}

export function placesIn(parent: any, prefix = ''): Place[] {
  return Object.entries<any>(parent).flatMap(([key, value]) => {
    const path = prefix + (Array.isArray(parent) ? '*' : key);
    const below = typeof value === 'object' && value ? placesIn(value, `${path}.`) : [];
    return [{ parent, key, path, isLeaf: below.length === 0 }, ...below];
  });
}

/** Another value of the same kind, so that a time stays a time and an id stays an id. */
export function altered(value: unknown, seed: number): unknown {
  if (typeof value === 'number') return value + 1 + (seed % 3);
  if (typeof value === 'boolean') return !value;
  if (typeof value !== 'string') return 'added';
  const digit = /\d(?=\D*$)/;
  if (digit.test(value)) return value.replace(digit, (d) => `${(+d + 1 + (seed % 9)) % 10}`);
  const at = seed % (value.length + 1);
  return `${value.slice(0, at)}x${value.slice(at)}`;
}

/** Calls `check` while `change` is applied to `parent`, then puts `parent` back as it was. */
export function whileChanged<Result>(parent: any, change: () => unknown, check: () => Result) {
  const before = Object.entries(parent);
  change();
  try {
    return check();
  } finally {
    if (Array.isArray(parent)) parent.length = 0;
    for (const key of Object.keys(parent)) delete parent[key];
    Object.assign(parent, Object.fromEntries(before));
  }
}
