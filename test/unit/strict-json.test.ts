import fc from 'fast-check';
import { parseStrictJson } from '../../lib/run/strict-json';
import { gatherInputs, readInputsFile } from '../../lib/scenario/inputs/parse';
import { decodeCharset } from '../../lib/util/charset';
import { project } from '../support/packs';

const schema = { properties: { a: { type: 'array' } } };
const READERS: Record<string, (list: string) => unknown> = {
  'a body': (list) => parseStrictJson(`{"a": ${list}}`),
  'a file': (list) => readInputsFile(project({ 'in.json': `{"a": ${list}}` }).at('in.json')),
  '--set': (list) => gatherInputs(schema, undefined, [`a=${list}`]),
};

describe.each(Object.entries(READERS))('%s', (_, read) => {
  test.each([
    '9007199254740993',
    '-9007199254740993.0',
    '9.007199254740993e15',
    '99999999999999.99',
    '1e999',
    '1e-999',
  ])('refuses the number %s', (number) => {
    expect(() => read(`[${number}]`)).toThrow('cannot be held exactly');
  });

  test('refuses a duplicate key, however it is escaped', () => {
    expect(() => read('[{"b": {"b": 1}, "\\u0062": 2}]')).toThrow('duplicate key "b"');
  });

  test('accepts the numbers that other languages print', () => {
    const list = '[0.10000000000000001, 1.0000000000000001e+300, 100000000000000000000, -0.0, 0e5]';
    expect(read(list)).toEqual({ a: [0.1, 1e300, 1e20, -0, 0] });
  });
});

test('all that JSON.stringify writes is read back', () => {
  const readBack = fc.property(fc.json({ maxDepth: 5 }), (text) => {
    expect(JSON.stringify(parseStrictJson(text))).toBe(text);
  });
  fc.assert(readBack, { seed: 1, numRuns: 1000 });
});

test('--set refuses an argument that was not UTF-8', () => {
  expect(() => gatherInputs({}, undefined, ['a=Zo\uFFFD'])).toThrow('not valid UTF-8');
});

test('a named charset is used, unless the bytes contradict it', () => {
  const decode = (bytes: Buffer, charset: string) => decodeCharset(bytes, charset, 'The body');
  expect(decode(Buffer.from([0x80, 0xe9]), 'ISO-8859-1')).toBe('€é');
  expect(decode(Buffer.from('\uFEFFé'), 'windows-1252')).toBe('é');
  expect(decode(Buffer.from('é', 'utf16le'), 'utf-16le')).toBe('é');
  expect(() => decode(Buffer.from('é'), 'windows-1252')).toThrow('would be garbled');
  expect(() => decode(Buffer.from([0x61, 0xe9]), 'utf-8')).toThrow('not valid UTF-8');
  expect(() => decode(Buffer.from([0x61, 0xe9]), 'us-ascii')).toThrow('not valid us-ascii');
});
