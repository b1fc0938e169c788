import { convertText } from '../scenario/inputs/parse';
import { quote } from '../scenario/values';
import type { ScenarioInput } from './columns';
import {
  DATE_EXAMPLES,
  DATE_FORMATS,
  dateAssumptions,
  dateReadings,
  type DateFormat,
} from './dates';
import { numberReadings, type Readings } from './notation';
import type { BacktestOptions } from './options';
import { cellText, invalidFile, looseKey, type Cell, type CellDetail } from './table';

/** Booleans as spreadsheets in other languages save them. `convertText` handles English. */
const TRUE_WORDS = /^(y|t|ja|wahr|waar|oui|vrai|s[ií]|verdadero|vero|verdadeiro)$/i;
const FALSE_WORDS = /^(n|f|nein|nee|falsch|onwaar|non|faux|falso)$/i;

/** How a spreadsheet saves a long number to CSV, such as `1.23457E+11`. */
const SHORTENED_NUMBER = /^\d[.,]\d{1,5}E\+[1-9]\d$/;

export type Conventions = Pick<BacktestOptions, 'decimal' | 'dates' | 'percent'> & {
  /** True if neither a flag nor any cell shows the decimal mark. */
  isDecimalAssumed?: boolean;
};

const takesText = ({ types }: ScenarioInput): boolean =>
  types.length === 0 || types.includes('string');
export const takesNumbers = (input: ScenarioInput): boolean =>
  !takesText(input) && input.types.some((type) => type === 'number' || type === 'integer');

const takesOnlyIntegers = (input: ScenarioInput): boolean =>
  takesNumbers(input) && !input.types.includes('number');
const dateFormatOf = ({ format }: ScenarioInput): DateFormat | undefined =>
  DATE_FORMATS.find((each) => each === format);

/** Whether the input takes the text that a workbook shows, in place of the cell's value. */
export const takesShownText = ({ types, format = '' }: ScenarioInput): boolean =>
  types.includes('string') &&
  !/date|time/.test(format) &&
  !types.some((type) => ['number', 'integer', 'boolean'].includes(type));

/**
 * The cell's convention, if only one fits, as with `0,5` or `31/01/2026`. If only one decimal mark
 * gives the whole number that the input needs, it is `whole-point` or `whole-comma`.
 */
export function detectConvention(cell: Cell, input: ScenarioInput): string | undefined {
  const format = dateFormatOf(input);
  if (typeof cell !== 'string' || !(format ?? takesNumbers(input))) return undefined;
  const readings = format ? dateReadings(cell, format) : numberReadings(cell.replace(/%$/, ''));
  if (readings.size === 1) return [...readings.keys()][0];
  if (!takesOnlyIntegers(input)) return undefined;
  const whole = [...readings].filter(([, value]) => Number.isInteger(value));
  return whole.length === 1 ? `whole-${whole[0]![0]}` : undefined;
}

/** What a reader of the result should know about how a valid cell was read. */
export function cellWarnings(
  cell: Cell,
  value: unknown,
  input: ScenarioInput,
  { isDecimalAssumed }: Conventions,
): string[] {
  if (typeof cell !== 'string') return [];
  const format = dateFormatOf(input);
  if (format) return dateAssumptions(cell, format);
  if (isDecimalAssumed && takesOnlyIntegers(input)) {
    const sizes = [...numberReadings(cell).values()].map(Math.abs);
    if (sizes.some((size) => size < Math.abs(Number(value))))
      return ['Integers such as 1.200 or 1,200, read as 1200'];
  }
  return SHORTENED_NUMBER.test(cell)
    ? ['Numbers whose last digits a spreadsheet may have cut']
    : [];
}

/** Adds an accepted spelling to the schema's message about a date or time. */
export function withDateExample(message: string, input?: ScenarioInput): string {
  const format = input && dateFormatOf(input);
  return format && message.includes(`must match format "${format}"`)
    ? `${message}; write it as ${DATE_EXAMPLES[format]}`
    : message;
}

/** Converts a cell to its input's type. Returns undefined if empty, and throws if invalid. */
export function convertCell(
  cell: Cell,
  input: ScenarioInput,
  conventions: Conventions,
  { fault, shown, isRounded, isPercent, hidesTime }: CellDetail = {},
): unknown {
  if (fault) throw invalidFile(fault);
  if (isRounded && !input.types.includes('number')) {
    throw invalidFile(
      `${cellText(cell)} may have lost its last digits as a number; store it as text`,
    );
  }
  if (shown !== undefined && takesShownText(input)) return normalizeChoice(input.choices, shown);
  if (hidesTime && input.format === 'date') return cellText(cell).slice(0, 10);
  if (isPercent && conventions.percent === 'points' && takesNumbers(input))
    return Number((Number(cell) * 100).toPrecision(15));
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
  const format = dateFormatOf(input);
  if (format) return pickReading(text, dateReadings(text, format), 'dates', conventions) ?? text;
  if (takesText(input)) return normalizeChoice(input.choices, text);
  // 12,000 is not how the whole number 12 is written. 12.000 can be, by a program.
  const isGrouped = takesOnlyIntegers(input) && /\d,000(?!\d)/.test(text) && !text.includes('.');
  const decimal = conventions.decimal ?? (isGrouped ? 'point' : undefined);
  const number = takesNumbers(input) ? parseNumber(text, { ...conventions, decimal }) : undefined;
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
