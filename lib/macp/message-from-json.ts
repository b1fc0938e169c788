import {
  create,
  ScalarType,
  type DescField,
  type DescMessage,
  type Message,
} from '@bufbuild/protobuf';
import { isObject } from '../run/json';
import { ConveneError } from '../util/errors';
import { shorten } from '../util/text';
import { parseJsonBytes } from './json-bytes';

type Path = (string | number)[];
type Fail = (path: Path, problem: string) => never;

const INTEGER_RANGES: Partial<Record<ScalarType, [number, number]>> = {
  [ScalarType.UINT32]: [0, 2 ** 32 - 1],
  [ScalarType.INT64]: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
};

/**
 * Converts a hand-written payload, as in a pack, to a protobuf message. Keys are snake_case or
 * camelCase, and null means absent. A number may be quoted, and a string may be a number. Bytes are
 * an object (sent as JSON), base64 or plain text.
 */
export function messageFromJson(schema: DescMessage, json: unknown): Message {
  return readMessage(schema, json, [], (path, problem) => {
    const subject = path.length ? `"${path.join('.')}" of ${schema.typeName}` : schema.typeName;
    throw new ConveneError('VALIDATION_ERROR', `${subject} ${problem}.`, { metadata: { path } });
  });
}

function readMessage(schema: DescMessage, json: unknown, path: Path, fail: Fail): Message {
  const values: Record<string, unknown> = {};
  for (const [key, value] of entriesOf(json, path, fail)) {
    const fieldPath = [...path, key];
    const field =
      schema.fields.find(({ name, jsonName }) => key === name || key === jsonName) ??
      fail(fieldPath, `is not a field. Allowed: ${schema.fields.map((f) => f.name).join(', ')}`);
    if (value === null || value === undefined) continue;
    if (field.localName in values) {
      fail(fieldPath, `is given twice, as ${field.name} and as ${field.jsonName}`);
    }
    values[field.localName] = readField(field, value, fieldPath, fail);
  }
  return create(schema, values);
}

function readField(field: DescField, value: unknown, path: Path, fail: Fail): unknown {
  const readOne = (item: unknown, at: Path): unknown =>
    field.message
      ? readMessage(field.message, item, at, fail)
      : readScalar(field.scalar, item, (expected) => fail(at, mustBe(expected, item)));

  if (field.fieldKind === 'list') {
    if (!Array.isArray(value)) fail(path, mustBe('a list', value));
    return value.map((item, index) => readOne(item, [...path, index]));
  }
  if (field.fieldKind === 'map') {
    return Object.fromEntries(
      entriesOf(value, path, fail).map(([key, item]) => {
        if (key === '__proto__') fail([...path, key], 'is not allowed as a key');
        return [key, readOne(item, [...path, key])];
      }),
    );
  }
  return readOne(value, path);
}

function readScalar(
  type: ScalarType | undefined,
  value: unknown,
  fail: (expected: string) => never,
): unknown {
  if (type === ScalarType.BYTES) return readBytes(value);
  if (type === ScalarType.BOOL) return typeof value === 'boolean' ? value : fail('true or false');
  if (type === ScalarType.STRING) {
    return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : fail('text');
  }
  const number = typeof value === 'string' && value.trim() ? Number(value) : value;
  if (typeof number !== 'number' || !Number.isFinite(number)) return fail('a number');
  const range = type && INTEGER_RANGES[type];
  if (range && !(Number.isInteger(number) && number >= range[0] && number <= range[1])) {
    return fail(`a whole number from ${range[0]} to ${range[1]}`);
  }
  return type === ScalarType.INT64 ? BigInt(number) : number;
}

function readBytes(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value !== 'string') return Buffer.from(JSON.stringify(value ?? null));
  // Words such as "approved" are valid base64 too, so a value counts as base64 only if it has
  // padding or decodes to JSON.
  const decoded = Buffer.from(value, 'base64');
  const isBase64 =
    decoded.toString('base64') === value &&
    (value.endsWith('=') || typeof parseJsonBytes(decoded) === 'object');
  return isBase64 ? decoded : Buffer.from(value);
}

function entriesOf(value: unknown, path: Path, fail: Fail): [string, unknown][] {
  return isObject(value) ? Object.entries(value) : fail(path, mustBe('an object', value));
}

function mustBe(expected: string, value: unknown): string {
  const shown = typeof value === 'number' ? String(value) : String(JSON.stringify(value));
  return `must be ${expected}, not ${shorten(shown, 80)}`;
}
