import { stringify, type Options } from 'csv-stringify/sync';
import type { BacktestListing, BacktestRow } from '../records/backtest';

const RESULT_COLUMNS = ['decision', 'reasons', 'runId', 'error'];
const NEGATIVE_NUMBER = /^-\d[\d.,]*$/;

const SAFE_IN_SPREADSHEETS: Options = {
  record_delimiter: 'windows',
  escape_formulas: true,
  // Some locales split cells at a semicolon, and every reader splits at an unquoted line break.
  quoted_match: /[;\t\r\n]/,
  cast: { string: (value) => ({ value, escape_formulas: !NEGATIVE_NUMBER.test(value) }) },
};

/** The header line, with the byte-order mark that Excel needs to detect UTF-8. */
export function resultHeader({ columns, templates }: BacktestListing): string {
  const resultHeaders = templates.flatMap((templateId) =>
    RESULT_COLUMNS.map((name) => (templates.length > 1 ? `${name} (${templateId})` : name)),
  );
  const inputHeaders = columns.map(({ header }) =>
    resultHeaders.includes(header) ? `${header} (input)` : header,
  );
  return stringify([[...inputHeaders, ...resultHeaders]], { ...SAFE_IN_SPREADSHEETS, bom: true });
}

export function resultLines(rows: BacktestRow[]): string {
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
