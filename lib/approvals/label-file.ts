// Writes reviewed cases in the notation that a backtest reads.
import { stringify } from 'csv-stringify/sync';
import type { JsonObject } from '../run/json';
import { valueAt } from '../scenario/values';

export const LABEL_FORMATS = ['csv', 'jsonl'] as const;
export type LabelFormat = (typeof LABEL_FORMATS)[number];

export const RUN_COLUMN = 'reviewedRun';
export const OUTCOME_COLUMN = 'expected';
export const fieldColumn = (field: string): string => `${OUTCOME_COLUMN}.${field}`;

/** A case, and what a person decided. */
export interface Label {
  runId: string;
  inputs: JsonObject;
  outcome: string;
  fields: JsonObject;
}

/** Spreadsheets skip leading white space, and some take the full-width signs too. */
const FORMULA_START = /^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]/;
/** Text that a spreadsheet would turn into a number, a date, a time, a boolean or an error. */
const LOOKS_TYPED = /^(true|false|#[#\w/]+[!?]?|(?=\D*\d)[\d\p{Sc} .,:/()%eT-]+)$/iu;
/** What fits between the quotes of `="…"`. Excel allows 255 characters there. */
const FITS_TEXT_CONSTANT = /^[^"\p{Cc}]{0,255}$/u;
/** `1.234` could also be read as a thousand and more. */
const AMBIGUOUS_NUMBER = /^-?[1-9]\d{0,2}\.\d{3}$/;

/** A label's values by column. */
export function valuesOf({ runId, inputs, outcome, fields }: Label): JsonObject {
  const expected = Object.entries(fields).map(([name, value]) => [fieldColumn(name), value]);
  return {
    [RUN_COLUMN]: runId,
    ...inputs,
    [OUTCOME_COLUMN]: outcome,
    ...(Object.fromEntries(expected) as JsonObject),
  };
}

/** In CSV, the header line, with the byte-order mark that Excel needs to detect UTF-8. */
export function labelHeader(format: LabelFormat, columns: string[]): string {
  return format === 'csv' ? `\ufeff${csvLine(columns)}` : '';
}

export function labelLine(format: LabelFormat, columns: string[], values: JsonObject): string {
  if (format === 'jsonl') return `${JSON.stringify(values)}\n`;
  return csvLine(columns.map((column) => valueAt(values, [column])));
}

/** Whether CSV has no way to keep a spreadsheet from running this value as a formula. */
export function isUnsafeInCsv(value: unknown): boolean {
  return typeof value === 'string' && FORMULA_START.test(value) && !FITS_TEXT_CONSTANT.test(value);
}

function csvLine(values: unknown[]): string {
  // Some locales split cells at a semicolon, and every reader splits at an unquoted line break.
  const options = { record_delimiter: 'windows', quoted_match: /[;|\t\r\n]/ };
  return stringify([values.map(csvCell)], options);
}

function csvCell(value: unknown): string {
  if (value === undefined) return '';
  if (typeof value !== 'string') return JSON.stringify(value).replace(AMBIGUOUS_NUMBER, '$&0');
  // A spreadsheet shows `="…"` as the text inside, and a backtest reads it so. A leading `'` would
  // stay in the input.
  const isWrapped =
    FITS_TEXT_CONSTANT.test(value) && (FORMULA_START.test(value) || LOOKS_TYPED.test(value));
  return isWrapped ? `="${value}"` : value;
}
