import { isExactNumber } from '../../run/strict-json';
import { quote } from '../../scenario/values';
import { describeErrorCell, trimCell, type Cell, type CellDetail } from '../table';
import { GENERAL, shownText, type NumberFormat } from './number-format';
import { unescapeText } from './parts';

/** A `<c>` element. */
export interface RawCell {
  type: string;
  style: number;
  /** Undefined if the cell stores no value. */
  text?: string;
  hasFormula: boolean;
}

export interface CellContext {
  strings: string[];
  formats: NumberFormat[];
  is1904: boolean;
  /** The program that wrote the workbook asks for its formulas to be calculated on opening. */
  awaitsCalculation: boolean;
}

type ReadCell = [cell: Cell, detail?: CellDetail];

/** Spreadsheets show this many digits. Further digits are floating-point error. */
const SIGNIFICANT_DIGITS = 15;
const DAY_MS = 86_400_000;
// A date is stored as a serial number: the days since the start of 1900, or of 1904.
const SERIAL_OF_1970 = 25_569;
const SERIAL_OF_1904 = 1462;
const SERIAL_OF_10000 = 2_958_466;
/** Spreadsheets count 29 February 1900, which did not exist. */
const SERIAL_OF_FALSE_LEAP_DAY = 60;
const NOT_CALCULATED =
  'its formula has not been calculated; open the workbook in a spreadsheet program, and save it';

export function readCell(raw: RawCell, context: CellContext): ReadCell {
  const { type, style, text = '', hasFormula } = raw;
  const isText = type === 'str' || type === 'inlineStr';
  const hasValue = isText ? raw.text !== undefined : text.trim() !== '';
  // Some libraries store 0 as the result of every formula.
  if (hasFormula && (!hasValue || (context.awaitsCalculation && text === '0')))
    return ['=', { fault: NOT_CALCULATED }];
  if (!hasValue) return [undefined];
  const format = context.formats[style] ?? GENERAL;
  switch (type) {
    case 's': {
      const shared = context.strings[Number(text)];
      if (shared === undefined) throw new Error(`the shared text ${quote(text)} is missing`);
      return [trimCell(shared)];
    }
    case 'inlineStr':
      return [trimCell(text)];
    case 'str':
      return [trimCell(unescapeText(text))];
    case 'e':
      return [text, { fault: describeErrorCell(text) }];
    case 'b':
      return /^(1|true)$/i.test(text) ? [true, { shown: 'TRUE' }] : [false, { shown: 'FALSE' }];
    case 'd':
      return readIsoDate(text, format);
    default:
      return readNumber(text.trim(), format, context.is1904);
  }
}

function readNumber(text: string, format: NumberFormat, is1904: boolean): ReadCell {
  const stored = Number(text);
  if (Number.isNaN(stored)) return [text];
  // As text, it keeps its digits for a text input, and is refused by a number input.
  if (!isExactNumber(text) && !(Math.abs(stored) < 10 ** SIGNIFICANT_DIGITS)) return [text];
  const { kind } = format;
  if (kind === 'date' || kind === 'datetime' || kind === 'time')
    return readSerial(snapToSecond(text), format, is1904);
  const value = Number.isInteger(stored) ? stored : Number(stored.toPrecision(SIGNIFICANT_DIGITS));
  const shown = shownText(format, value);
  if (kind === 'duration') return [shown ?? value];
  // A spreadsheet turns the digits that are typed after the fifteenth into zeros.
  const isRounded = Math.abs(value) >= 10 ** SIGNIFICANT_DIGITS && value % 10 === 0;
  if (shown === undefined && !isRounded) return [value];
  return [value, { shown, isRounded, isPercent: kind === 'percent' }];
}

/** The serial in milliseconds. It is a whole second if the stored decimals cannot tell otherwise. */
function snapToSecond(serial: string): number {
  const ms = Number(serial) * DAY_MS;
  const second = Math.round(ms / 1000) * 1000;
  const decimals = /\.(\d+)$/.exec(serial)?.[1]?.length ?? Infinity;
  return Math.abs(ms - second) <= DAY_MS / 10 ** decimals ? second : Math.round(ms);
}

function readSerial(storedMs: number, format: NumberFormat, is1904: boolean): ReadCell {
  const isTimeOfDay = storedMs >= 0 && storedMs < DAY_MS && format.kind !== 'date';
  const ms = storedMs + (is1904 && !isTimeOfDay ? SERIAL_OF_1904 * DAY_MS : 0);
  const serial = ms / DAY_MS;
  const shown = shownText(format, serial);
  if (isTimeOfDay) return [new Date(ms).toISOString().slice(11, -1).replace('.000', ''), { shown }];
  if (serial < 1 || serial >= SERIAL_OF_10000 || Math.floor(serial) === SERIAL_OF_FALSE_LEAP_DAY)
    return [serial, { fault: `it is formatted as a date, but ${serial} is no date's number` }];
  const epoch = SERIAL_OF_1970 - (serial < SERIAL_OF_FALSE_LEAP_DAY ? 1 : 0);
  const iso = new Date(ms - epoch * DAY_MS).toISOString().replace('T00:00:00.000Z', '');
  return [iso, { shown, hidesTime: format.kind === 'date' }];
}

/** Strict workbooks store a date as ISO text. */
function readIsoDate(text: string, format: NumberFormat): ReadCell {
  const ms = Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
  const serialMs = ms + SERIAL_OF_1970 * DAY_MS;
  const isSerial = /^\d{4}-/.test(text) && serialMs > (SERIAL_OF_FALSE_LEAP_DAY + 1) * DAY_MS;
  return isSerial ? readSerial(serialMs, format, false) : [text];
}
