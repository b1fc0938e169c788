import { stringify, type Options } from 'csv-stringify/sync';
import type { BacktestListing, BacktestResult, BacktestRow } from '../records/backtest';
import { valueAt } from '../scenario/values';
import { cellText } from './table';

const RESULT_COLUMNS = ['decision', 'reasons', 'runId', 'error'];
const NEGATIVE_NUMBER = /^-\d[\d.,]*$/;

const SAFE_IN_SPREADSHEETS: Options = {
  record_delimiter: 'windows',
  escape_formulas: true,
  // Some locales split cells at a semicolon, and every reader splits at an unquoted line break.
  quoted_match: /[;\t\r\n]/,
  cast: { string: (value) => ({ value, escape_formulas: !NEGATIVE_NUMBER.test(value) }) },
};

/** The columns that follow `RESULT_COLUMNS` for a panel file. */
function panelColumns({ panel }: BacktestListing): [string, (result: BacktestResult) => unknown][] {
  if (!panel) return [];
  const columns: ReturnType<typeof panelColumns> = panel.fields.map((name) => [
    `decision.${name}`,
    ({ fields }) => valueAt(fields, [name]),
  ]);
  if (panel.hasReview)
    columns.push([
      'needsReview',
      ({ decision, needsReview }) => needsReview ?? (decision && false),
    ]);
  return columns;
}

/** The header line, with the byte-order mark that Excel needs to detect UTF-8. */
export function resultHeader(backtest: BacktestListing): string {
  const { columns, templates } = backtest;
  const names = [...RESULT_COLUMNS, ...panelColumns(backtest).map(([name]) => name)];
  const resultHeaders = templates.flatMap((templateId) =>
    names.map((name) => (templates.length > 1 ? `${name} (${templateId})` : name)),
  );
  const inputHeaders = columns.map(({ header }) =>
    resultHeaders.includes(header) ? `${header} (input)` : header,
  );
  return stringify([[...inputHeaders, ...resultHeaders]], { ...SAFE_IN_SPREADSHEETS, bom: true });
}

export function resultLines(backtest: BacktestListing, rows: BacktestRow[]): string {
  const ofPanel = panelColumns(backtest);
  function cellsOf(result: BacktestResult): (string | undefined)[] {
    const { status, decision, reasons, runId, error } = result;
    return [
      decision,
      reasons?.join(' | '),
      runId,
      error ?? (status === 'completed' ? undefined : status),
      ...ofPanel.map(([, valueOf]) => cellText(valueOf(result))),
    ];
  }
  const records = rows.map(({ cells, results }) => [...cells, ...results.flatMap(cellsOf)]);
  return stringify(records, SAFE_IN_SPREADSHEETS);
}
