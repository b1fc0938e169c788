import fc from 'fast-check';
import { isObject } from '../../lib/run/json';
import { findPlaceholders, substitute } from '../../lib/scenario/placeholders';
import { entriesOf, merge, valueAt, type Path } from '../../lib/scenario/values';

const settings = { seed: 20, numRuns: 200 };
const key = fc.constantFrom('a', 'b', 'c', 'constructor', 'toString', '__proto__');
const text = fc.oneof(fc.string(), fc.constantFrom('{{ inputs.y }}', '$&', "$'", '}}', '\0'));
const { value, object } = fc.letrec<{ value: unknown; object: Record<string, unknown> }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, fc.integer(), fc.boolean(), fc.constant(null)),
    fc.array(tie('value'), { maxLength: 3 }),
    tie('object'),
  ),
  object: fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
}));

const json = (data: unknown) => JSON.stringify(data);
const leaves = (data: unknown, path: Path = []): [Path, unknown][] =>
  isObject(data)
    ? entriesOf(data).flatMap(([name, child]) => leaves(child, [...path, name]))
    : [[path, data]];
const holds =
  <Args extends [unknown, ...unknown[]]>(
    arbitraries: { [K in keyof Args]: fc.Arbitrary<Args[K]> },
    check: (...args: Args) => void,
  ) =>
  () =>
    fc.assert(
      fc.property(fc.tuple<Args>(...arbitraries), (args) => check(...args)),
      settings,
    );

describe('substitution', () => {
  test(
    'a placeholder alone gives the input itself, never expanded again',
    holds([value], (x) => {
      expect(
        substitute({ at: ['{{ inputs.x }}'] }, { inputs: { x, y: 'other' } }).value.at[0],
      ).toBe(x);
    }),
  );

  test(
    'a placeholder in a sentence gives the text exactly',
    holds([text, text], (x, y) => {
      expect(substitute('<{{inputs.x}}|{{ inputs.y }}>', { inputs: { x, y } }).value).toBe(
        `<${x}|${y}>`,
      );
    }),
  );

  test(
    'a template without placeholders comes back unchanged',
    holds([value], (template) => {
      fc.pre(findPlaceholders(template).length === 0);
      expect(json(substitute(template, {}))).toBe(json({ value: template, missing: [] }));
    }),
  );

  test(
    "only the inputs' own keys can be reached",
    holds([object, key], (inputs, name) => {
      const { missing } = substitute(`{{ inputs.${name} }}`, { inputs });
      expect(missing).toHaveLength(Object.hasOwn(inputs, name) ? 0 : 1);
    }),
  );
});

describe('merging', () => {
  test(
    'every value of the upper layer wins, lists whole',
    holds([object, object], (base, over) => {
      const merged = merge(base, over);
      for (const [path, leaf] of leaves(over)) expect(valueAt(merged, path)).toBe(leaf);
    }),
  );

  test(
    'what the upper layer does not touch survives',
    holds([object, object], (base, over) => {
      const isTouched = (path: Path) =>
        valueAt(over, path) !== undefined ||
        leaves(over).some(([other]) => other.every((name, i) => path[i] === name));
      for (const [path, leaf] of leaves(base).filter(([path]) => !isTouched(path))) {
        expect(valueAt(merge(base, over), path)).toBe(leaf);
      }
    }),
  );

  test(
    'merging the result again changes nothing',
    holds([object, object], (base, over) => {
      expect(json(merge(base, merge(base, over)))).toBe(json(merge(base, over)));
    }),
  );

  test(
    'neither layer nor any prototype is changed',
    holds([object, object], (base, over) => {
      const before = json([base, over]);
      expect(Object.getPrototypeOf(merge(base, over))).toBe(Object.prototype);
      expect(json([base, over])).toBe(before);
      expect(Object.keys(Object.prototype)).toEqual([]);
    }),
  );
});
