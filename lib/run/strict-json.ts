// Reads the JSON that users write. JSON.parse alone rounds long numbers, turns 1e999 into Infinity
// and keeps only the last of two equal keys, all without an error.
import { MAX_DEPTH } from './json';

/** A place where the parsed value differs from the text. */
export interface JsonFault {
  path: (string | number)[];
  message: string;
  /** The source text, if the fault is a number. */
  numberText?: string;
}

/** Valid JSON that cannot be read as it is written. */
export class StrictJsonError extends Error {}

/** Below this, a number keeps at least six decimals, and further ones may be rounded. */
const ROUNDING_LIMIT = 1e9;
/** Some languages print a floating-point number with up to this many digits. */
const MAX_FLOAT_DIGITS = 17;

function significantDigits(text: string): string {
  const digits = text.replace(/e.*/i, '').replace(/\D/g, '').replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}

/** Whether decimal `text` keeps its value as a number. True for all that JSON.stringify writes. */
export function isExactNumber(text: string): boolean {
  const value = Math.abs(Number(text));
  if (!Number.isFinite(value)) return false;
  if (value > 0 && value < ROUNDING_LIMIT) return true;
  const digits = significantDigits(text);
  if (digits === significantDigits(String(value))) return true;
  const isFloat = /[.e]/i.test(text) && digits.length <= MAX_FLOAT_DIGITS;
  return isFloat && digits === significantDigits(value.toPrecision(digits.length));
}

export function describeInexactNumber(text: string): string {
  const start = text.length > 40 ? `${text.slice(0, 39)}…` : text;
  return `${start} cannot be held exactly as a number; put it in quotes to make it text`;
}

/** Throws a `SyntaxError` for invalid JSON, and a `StrictJsonError` for the first fault. */
export function parseStrictJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  for (const { path, message } of findJsonFaults(text))
    throw new StrictJsonError(path.length > 0 ? `at ${path.join('.')}: ${message}` : message);
  return value;
}

/** `text` must be valid JSON. Throws a `StrictJsonError` if it nests too deeply. */
export function* findJsonFaults(text: string, maxDepth = MAX_DEPTH): Generator<JsonFault> {
  const tokens = /["{}[\],]|-?\d[\d.e+-]*/gi;
  const path: (string | number)[] = [];
  const keySets: (Set<string> | undefined)[] = [];
  let previous = '';
  for (let match; (match = tokens.exec(text)); previous = match[0]) {
    const [token] = match;
    const keys = keySets.at(-1);
    if (token === '{' || token === '[') {
      keySets.push(token === '{' ? new Set() : undefined);
      if (path.push(0) > maxDepth)
        throw new StrictJsonError(`nests more than ${maxDepth} levels deep`);
    } else if (token === '}' || token === ']') {
      keySets.pop();
      path.pop();
    } else if (token === ',') {
      if (!keys) path.push(Number(path.pop()) + 1);
    } else if (token === '"') {
      tokens.lastIndex = endOfString(text, match.index);
      if (!keys || (previous !== '{' && previous !== ',')) continue;
      const key = JSON.parse(text.slice(match.index, tokens.lastIndex)) as string;
      path[path.length - 1] = key;
      if (keys.has(key)) yield { path: [...path], message: `duplicate key ${JSON.stringify(key)}` };
      keys.add(key);
    } else if (!isExactNumber(token)) {
      yield { path: [...path], message: describeInexactNumber(token), numberText: token };
    }
  }
}

/** A regular expression would overflow the stack on a string of several megabytes. */
function endOfString(text: string, start: number): number {
  let index = start + 1;
  while (text[index] !== '"') index += text[index] === '\\' ? 2 : 1;
  return index + 1;
}
