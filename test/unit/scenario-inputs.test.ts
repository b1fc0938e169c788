import { gatherInputs, inputsFromText, readInputsFile } from '../../lib/scenario/inputs/parse';
import {
  errorFrom,
  project,
  projectWith,
  SCENARIO,
  scenarioYaml,
  templateYaml,
  VERSION,
} from '../support/packs';

function inputsFor(schema: object) {
  const { compile } = projectWith({ inputs: { schema } });
  return (inputs: object) => compile({ inputs }).scenario.inputs;
}

test('given inputs beat template defaults, which beat schema defaults', () => {
  const properties = {
    a: { default: 'schema' },
    b: { default: 'schema' },
    c: { default: 'schema' },
  };
  const { compile } = project({
    [SCENARIO]: scenarioYaml({ inputs: { schema: { properties } } }),
    [`${VERSION}/templates/default.yaml`]: templateYaml('default', {
      defaults: { b: 'template', c: 'template' },
    }),
  });
  expect(compile({ inputs: { c: null } }).scenario.inputs).toEqual({
    amount: 10,
    a: 'schema',
    b: 'template',
    c: null,
  });
});

test.each([
  ['http://json-schema.org/draft-07/schema#', { items: [{ type: 'string' }] }],
  ['https://json-schema.org/draft/2019-09/schema', { items: [{ type: 'string' }] }],
  ['https://json-schema.org/draft/2020-12/schema', { prefixItems: [{ type: 'string' }] }],
  [undefined, { prefixItems: [{ type: 'string' }] }],
])('a schema in %s checks formats and tuples, and fills defaults through $ref', ($schema, pair) => {
  const resolve = inputsFor({
    $schema,
    $id: 'urn:example:inputs',
    $defs: {
      person: {
        properties: {
          email: { format: 'email' },
          country: { default: 'NO' },
          boss: { $ref: '#/$defs/person' },
        },
      },
    },
    properties: {
      pair,
      owner: { $ref: '#/$defs/person' },
      others: { items: { $ref: 'urn:example:inputs#/$defs/person' } },
    },
  });
  expect(resolve({ others: [{}] })).toMatchObject({
    owner: { country: 'NO' },
    others: [{ country: 'NO' }],
  });
  const message = errorFrom(() => resolve({ pair: [1], owner: { email: 'x' } }));
  expect(message).toContain('inputs.pair[0] must be string, not 1');
  expect(message).toContain('inputs.owner.email must match format "email", not "x"');
});

test('merged inputs compile to themselves, also where the schema refers to itself', () => {
  const node = { properties: { size: { default: 1 }, next: { $ref: '#/$defs/node' } } };
  const resolve = inputsFor({ $defs: { node }, properties: { first: { $ref: '#/$defs/node' } } });
  const once = resolve({ first: { size: 2 } });
  expect(once).toEqual({ amount: 10, first: { size: 2 } });
  expect(resolve(once)).toEqual(once);
});

test.each([
  [{ $ref: '#' }, 'cannot be used'],
  [{ $ref: '#/absent' }, "can't resolve reference #/absent"],
  [{ type: 'objekt' }, 'inputs.schema.type must be one of'],
  [{ $schema: 'http://json-schema.org/draft-04/schema#' }, 'must be draft-07, 2019-09 or 2020-12'],
])('the schema %j is reported as broken', (schema, reason) => {
  expect(projectWith({ inputs: { schema } }).problems()).toEqual([expect.stringContaining(reason)]);
});

test('an optional object is not made up when its defaults would leave it incomplete', () => {
  const address = { properties: { street: {}, country: { default: 'NO' } }, required: ['street'] };
  const resolve = inputsFor({ properties: { address } });
  expect(resolve({})).toEqual({ amount: 10 });
  expect(resolve({ address: { street: 'A' } }).address).toEqual({ street: 'A', country: 'NO' });
});

test('an unknown input is refused with the nearest name, unless the schema allows others', () => {
  const resolve = inputsFor({
    properties: { owner: { properties: { name: {} } }, extra: { type: 'object' } },
  });
  expect(errorFrom(() => resolve({ amuont: 1, owner: { nmae: '' }, extra: { any: 1 } }))).toBe(
    'VALIDATION_ERROR: Input validation failed: unknown input "owner.nmae" (did you mean "name"?); unknown input "amuont" (did you mean "amount"?)',
  );
  expect(inputsFor({ additionalProperties: true })({ other: 1 })).toEqual({ amount: 10, other: 1 });
});

test('"constructor" is an input like any other, and "__proto__" is refused', () => {
  const resolve = inputsFor({
    properties: { constructor: { type: 'string' } },
    required: ['constructor'],
  });
  expect(resolve({ constructor: 'x' })).toEqual({ amount: 10, constructor: 'x' });
  expect(errorFrom(() => resolve({}))).toContain('inputs.constructor is required');
  expect(errorFrom(() => resolve(JSON.parse('{"a":{"__proto__":{}}}')))).toContain(
    'inputs.a.__proto__',
  );
});

test('inputs that are too deep or too large to run are refused', () => {
  const resolve = inputsFor({ additionalProperties: true });
  expect(
    errorFrom(() => resolve({ a: JSON.parse('['.repeat(5000) + ']'.repeat(5000)) })),
  ).toContain('64 levels');
  expect(errorFrom(() => resolve({ a: 'x'.repeat(900_000) }))).toMatch(/^PAYLOAD_TOO_LARGE/);
});

describe('inputs from text', () => {
  const schema = {
    $defs: { count: { type: 'integer' } },
    properties: {
      id: { type: 'string' },
      amount: { type: ['number', 'null'] },
      vip: { type: 'boolean' },
      level: { enum: [1, 2] },
      tags: { type: 'array' },
      owner: { properties: { age: { $ref: '#/$defs/count' } } },
    },
  };

  test('take the types that the schema asks for', () => {
    const texts = {
      id: '007',
      amount: ' 12.50 ',
      vip: 'FALSE',
      level: '2',
      tags: '["a"]',
      'owner.age': '41',
    };
    expect(inputsFromText(schema, Object.entries(texts))).toEqual({
      id: '007',
      amount: 12.5,
      vip: false,
      level: 2,
      tags: ['a'],
      owner: { age: 41 },
    });
  });

  test.each([
    'amount=1,200',
    'amount=',
    'amount=0x10',
    'vip=maybe',
    'owner.age=1.5',
    'tags=a',
    'id',
  ])('%s is refused, not guessed at', (assignment) => {
    expect(errorFrom(() => gatherInputs(schema, undefined, [assignment]))).toMatch(
      /must be|takes name=value/,
    );
  });

  test('override those of a file', () => {
    const file = project({ 'in.yml': 'id: 007\nvip: true' }).at('in.yml');
    expect(gatherInputs(schema, file, ['vip=no', 'note=a=b'])).toEqual({
      id: '007',
      vip: false,
      note: 'a=b',
    });
  });

  test.each([
    ['{"a": 1,\n "a": 2}', 'in.json:2:2: duplicate key "a"'],
    ['{"a": hello}', 'JSON needs double quotes around "hello"'],
    ['// note\n{"a": 1}', 'JSON has none'],
    ['{}\n---\n{}', 'in.json:2:1: a file holds one document'],
    ['[1]', 'inputs must be a map'],
    ['', 'the file is empty'],
  ])('the file %j is refused', (content, reason) => {
    expect(
      errorFrom(() => readInputsFile(project({ 'in.json': content }).at('in.json'))),
    ).toContain(reason);
  });
});
