import { convertText } from '../scenario/inputs/given';
import { quote } from '../scenario/values';
import type { Input } from './columns';
import { dateReadings, numberReadings, type Readings } from './notation';
import type { BatchOptions } from './options';
import { cellText, looseKey, unreadable, type Cell } from './table';

/** What spreadsheets in other languages save. English is `convertText`'s. */
const TRUE_WORDS = /^(y|t|ja|wahr|waar|oui|vrai|s[ií]|verdadero|vero|verdadeiro)$/i;
const FALSE_WORDS = /^(n|f|nein|nee|falsch|onwaar|non|faux|falso)$/i;

export type Conventions = Pick<BatchOptions, 'decimal' | 'dates' | 'percent'>;

const takesText = ({ types }: Input): boolean => types.length === 0 || types.includes('string');
export const takesNumbers = (input: Input): boolean =>
  !takesText(input) && input.types.some((type) => type === 'number' || type === 'integer');

/** The convention that a cell gives away by fitting no other, as `0,5` and `31/01/2026` do. */
export function conventionShownBy(cell: Cell, input: Input): string | undefined {
  if (typeof cell !== 'string' || !(input.isDate || takesNumbers(input))) return undefined;
  const readings = input.isDate ? dateReadings(cell) : numberReadings(cell.replace(/%$/, ''));
  return readings.size === 1 ? [...readings.keys()][0] : undefined;
}

/** The cell as a value of its input's type, or `undefined` for an empty one. Throws if it is none. */
export function convertCell(cell: Cell, input: Input, conventions: Conventions): unknown {
  if (cell === undefined) return undefined;
  if (cell === null) return input.types.includes('null') ? null : undefined;
  if (typeof cell === 'string') return fromText(cell, input, conventions);
  if (typeof cell === 'object' || input.types.length === 0) return cell;
  if (input.types.includes(typeof cell)) return cell;
  if (typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER) {
    throw unreadable(`${cell} has lost its last digits as a number; store it as text`);
  }
  if (typeof cell === 'number' && input.types.includes('integer')) return cell;
  return fromText(cellText(cell), input, conventions);
}

function fromText(text: string, input: Input, conventions: Conventions): unknown {
  if (input.isDate) return settle(text, dateReadings(text), 'dates', conventions) ?? text;
  if (takesText(input)) return spelledAs(input.choices, text);
  const number = takesNumbers(input) ? numberIn(text, conventions) : undefined;
  if (number !== undefined) return number;
  const word = text.replace(TRUE_WORDS, 'true').replace(FALSE_WORDS, 'false');
  return convertText(input.name, input.types.includes('boolean') ? word : text, input.types);
}

/** The one choice that `text` is another spelling of, or else `text`. */
export function spelledAs(choices: string[], text: string): string {
  const key = (name: string): string =>
    /^[\p{L}\s_-]*\p{L}\.?$/u.test(name) ? looseKey(name) : name;
  const alike = choices.filter((choice) => key(choice) === key(text));
  return alike.length === 1 ? alike[0]! : text;
}

function numberIn(text: string, conventions: Conventions): number | undefined {
  const isPercentage = text.endsWith('%');
  const shift = isPercentage && conventions.percent === 'fraction' ? 2 : 0;
  const number = settle(
    text,
    numberReadings(text.replace(/%$/, ''), shift),
    'decimal',
    conventions,
  );
  if (number === undefined || !isPercentage || conventions.percent) return number;
  throw unreadable(
    `${quote(text)} could mean ${Number((number / 100).toPrecision(15))} or ${number}; ` +
      'settle it with --percent fraction or --percent points',
  );
}

function settle<Value>(
  text: string,
  readings: Readings<Value>,
  flag: 'decimal' | 'dates',
  { [flag]: convention }: Conventions,
): Value | undefined {
  const values = [...new Set(readings.values())];
  if (values.length === 0) return undefined;
  if (convention && readings.has(convention)) return readings.get(convention);
  if (convention) throw unreadable(`${quote(text)} does not fit --${flag} ${convention}`);
  if (values.length === 1) return values[0];
  const flags = [...readings.keys()].map((each) => `--${flag} ${each}`).join(' or ');
  throw unreadable(`${quote(text)} could mean ${values.join(' or ')}; settle it with ${flags}`);
}
