import { diff } from '../../console/runs/diff';

const changes = (left: unknown, right: unknown) =>
  diff(left, right).map(({ path, change }) => `${path.join('.')} ${change}`);

test('objects are compared by key in any order, and lists by position', () => {
  expect(
    changes({ a: 1, b: { c: [1, 2] }, gone: { x: 0 } }, { b: { c: [1, 3, 4] }, a: 1 }),
  ).toEqual(['a same', 'b.c.1 same', 'b.c.2 changed', 'b.c.3 added', 'gone.x removed']);
});

test('a change of type is a change, also between empty values', () => {
  expect(
    changes({ a: 1, b: [], c: null, d: ['x'] }, { a: '1', b: {}, c: 0, d: { 1: 'x' } }),
  ).toEqual(['a', 'b', 'c', 'd'].map((key) => `${key} changed`));
});

test('keys that objects inherit are keys like any other', () => {
  expect(changes({}, JSON.parse('{"constructor": 1, "__proto__": 2}'))).toEqual([
    'constructor added',
    '__proto__ added',
  ]);
});
