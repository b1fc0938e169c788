import { convertText } from '../scenario/inputs/parse';
import { quote } from '../scenario/values';
import type { ScenarioInput } from './columns';
import { dateReadings, numberReadings, type Readings } from './notation';
import type { BacktestOptions } from './options';
import { cellText, invalidFile, looseKey, type Cell } from './table';

/** Booleans as spreadsheets in other languages save them. `convertText` handles English. */
const TRUE_WORDS = /^(y|t|ja|wahr|waar|oui|vrai|s[ií]|verdadero|vero|verdadeiro)$/i;
const FALSE_WORDS = /^(n|f|nein|nee|falsch|onwaar|non|faux|falso)$/i;

export type Conventions = Pick<BacktestOptions, 'decimal' | 'dates' | 'percent'>;

const takesText = ({ types }: ScenarioInput): boolean =>
  types.length === 0 || types.includes('string');
export const takesNumbers = (input: ScenarioInput): boolean =>
  !takesText(input) && input.types.some((type) => type === 'number' || type === 'integer');

/** The cell's convention, if only one fits, as with `0,5` or `31/01/2026`. */
export function detectConvention(cell: Cell, input: ScenarioInput): string | undefined {
  if (typeof cell !== 'string' || !(input.isDate || takesNumbers(input))) return undefined;
  const readings = input.isDate ? dateReadings(cell) : numberReadings(cell.replace(/%$/, ''));
  return readings.size === 1 ? [...readings.keys()][0] : undefined;
}

/** Converts a cell to its input's type. Returns undefined if empty, and throws if invalid. */
export function convertCell(cell: Cell, input: ScenarioInput, conventions: Conventions): unknown {
  if (cell === undefined) return undefined;
  if (cell === null) return input.types.includes('null') ? null : undefined;
  if (typeof cell === 'string') return fromText(cell, input, conventions);
  if (typeof cell === 'object' || input.types.length === 0) return cell;
  if (input.types.includes(typeof cell)) return cell;
  if (typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER) {
    throw invalidFile(`${cell} has lost its last digits as a number; store it as text`);
  }
  if (typeof cell === 'number' && input.types.includes('integer')) return cell;
  return fromText(cellText(cell), input, conventions);
}

function fromText(text: string, input: ScenarioInput, conventions: Conventions): unknown {
  if (input.isDate) return pickReading(text, dateReadings(text), 'dates', conventions) ?? text;
  if (takesText(input)) return normalizeChoice(input.choices, text);
  const number = takesNumbers(input) ? parseNumber(text, conventions) : undefined;
  if (number !== undefined) return number;
  const word = text.replace(TRUE_WORDS, 'true').replace(FALSE_WORDS, 'false');
  return convertText(input.name, input.types.includes('boolean') ? word : text, input.types);
}

/** The only choice that matches `text` apart from case and punctuation, or else `text`. */
export function normalizeChoice(choices: string[], text: string): string {
  const key = (name: string): string =>
    /^[\p{L}\s_-]*\p{L}\.?$/u.test(name) ? looseKey(name) : name;
  const matches = choices.filter((choice) => key(choice) === key(text));
  return matches.length === 1 ? matches[0]! : text;
}

function parseNumber(text: string, conventions: Conventions): number | undefined {
  const isPercentage = text.endsWith('%');
  const shift = isPercentage && conventions.percent === 'fraction' ? 2 : 0;
  const number = pickReading(
    text,
    numberReadings(text.replace(/%$/, ''), shift),
    'decimal',
    conventions,
  );
  if (number === undefined || !isPercentage || conventions.percent) return number;
  throw invalidFile(
    `${quote(text)} could mean ${Number((number / 100).toPrecision(15))} or ${number}; ` +
      'settle it with --percent fraction or --percent points',
  );
}

function pickReading<Value>(
  text: string,
  readings: Readings<Value>,
  flag: 'decimal' | 'dates',
  { [flag]: convention }: Conventions,
): Value | undefined {
  const values = [...new Set(readings.values())];
  if (values.length === 0) return undefined;
  if (convention && readings.has(convention)) return readings.get(convention);
  if (convention) throw invalidFile(`${quote(text)} does not fit --${flag} ${convention}`);
  if (values.length === 1) return values[0];
  const flags = [...readings.keys()].map((name) => `--${flag} ${name}`).join(' or ');
  throw invalidFile(`${quote(text)} could mean ${values.join(' or ')}; settle it with ${flags}`);
}
