import { stringify, type Options } from 'csv-stringify/sync';
import type { BatchListing, BatchRow } from '../records/backtest';

const RESULT_COLUMNS = ['decision', 'reasons', 'runId', 'error'];
const NEGATIVE_NUMBER = /^-\d[\d.,]*$/;

const SAFE_IN_SPREADSHEETS: Options = {
  record_delimiter: 'windows',
  escape_formulas: true,
  // Some locales split at a semicolon, and every reader at a lone line break.
  quoted_match: /[;\t\r\n]/,
  cast: { string: (value) => ({ value, escape_formulas: !NEGATIVE_NUMBER.test(value) }) },
};

/** Starts with the byte-order mark by which Excel knows UTF-8. */
export function resultHeader({ columns, templates }: BatchListing): string {
  const added = templates.flatMap((templateId) =>
    RESULT_COLUMNS.map((name) => (templates.length > 1 ? `${name} (${templateId})` : name)),
  );
  const own = columns.map(({ header }) => (added.includes(header) ? `${header} (input)` : header));
  return stringify([[...own, ...added]], { ...SAFE_IN_SPREADSHEETS, bom: true });
}

export function resultLines(rows: BatchRow[]): string {
  const records = rows.map(({ cells, results }) => [
    ...cells,
    ...results.flatMap(({ status, decision, reasons, runId, error }) => [
      decision,
      reasons?.join(' | '),
      runId,
      error ?? (status === 'completed' ? undefined : status),
    ]),
  ]);
  return stringify(records, SAFE_IN_SPREADSHEETS);
}
