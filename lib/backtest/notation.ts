// Parses numbers in regional formats. A convention is a decimal mark or a date order, and
// a reading is the value that a text has under one convention.
import { isExactNumber } from '../run/strict-json';

export type Readings<Value> = Map<string, Value>;

const MAX_NUMBER_LENGTH = 60;
const FULL_WIDTH = /[\uff01-\uff5e]/g;
const CURRENCY = /\p{Sc}|\b(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|INR)\b/u;

/** Digit groups have three digits, or two before the last group as in India. */
const numberPattern = (decimal: string, group: string): RegExp =>
  new RegExp(
    `^(\\d*|[1-9]\\d{0,2}(?:[${group} '’]\\d{3})+|[1-9]\\d?(?:[${group}]\\d\\d)+[${group}]\\d{3})` +
      `(?:[${decimal}](\\d*))?(e[-+]?\\d+)?$`,
    'i',
  );
const NUMBER_PATTERNS = { point: numberPattern('.', ','), comma: numberPattern(',', '.') };

export const currencyOf = (text: string): string | undefined => CURRENCY.exec(text)?.[0];

/** Keyed by decimal mark: `point` or `comma`. Each value is divided by 10 ** `shift`. */
export function numberReadings(text: string, shift = 0): Readings<number> {
  const readings: Readings<number> = new Map();
  if (text.length > MAX_NUMBER_LENGTH) return readings;
  const halfWidth = text.replace(FULL_WIDTH, (wide) => wide.normalize('NFKC'));
  const cleaned = halfWidth.replace(CURRENCY, '').replace(/\s/g, ' ').replace('−', '-').trim();
  const negative = /^-(.*)$|^(.*)-$|^\((.*)\)$/.exec(cleaned)?.slice(1).join('');
  const unsigned = (negative ?? cleaned.replace(/^\+/, '')).trim();
  for (const [convention, pattern] of Object.entries(NUMBER_PATTERNS)) {
    const [, whole = '', fraction = '', exponent = 'e0'] = pattern.exec(unsigned) ?? [];
    if (!whole && !fraction) continue;
    const power = Number(exponent.slice(1)) - shift;
    const plain = `${whole.replace(/\D/g, '')}.${fraction}e${power}`;
    const magnitude = Number(plain);
    if (magnitude <= Number.MAX_SAFE_INTEGER && isExactNumber(plain))
      readings.set(convention, negative && magnitude ? -magnitude : magnitude);
  }
  return readings;
}
