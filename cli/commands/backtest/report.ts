import type { ApiClient } from '../../../api/route-types';
import type {
  Backtest,
  BacktestCheck,
  BacktestRow,
  RowFilter,
  TemplateSummary,
} from '../../../lib/records/backtest';
import { formatPercent } from '../../../lib/records/scores';
import { describeCost, describeEstimate } from '../../../lib/run/backtest-cost';
import { printTable, type Cell } from '../../output/table';
import { oneLine } from '../../output/terminal';
import { formatConfusion } from './confusion';
import { printScores } from './print-scores';

const ROWS_SHOWN = 20;
/** The width to assume when the output is not a terminal. */
const PIPED_WIDTH = 120;

export function printEstimate({ estimate, cost: { budgetUsd } }: Backtest): void {
  if (!estimate) return;
  console.error(oneLine(describeEstimate(estimate)));
  if (budgetUsd === null) return;
  if ((estimate.usd ?? 0) > budgetUsd) console.error('The budget may not cover every row.');
  if (estimate.usd === null || estimate.unpricedSeats.length > 0)
    console.error('A call of unknown price counts as nothing towards the budget.');
}

export async function printSummary(client: ApiClient, backtest: Backtest): Promise<void> {
  backtest.summary.templates.forEach(printTemplate);

  /** `columns` follow the row's number and its first cell, which is commonly its id. */
  async function printRows(
    title: string,
    filter: RowFilter,
    columns: [string, (row: BacktestRow) => Cell][],
  ) {
    const { data, total } = await client.call('GET /batches/:id/rows', {
      params: { id: backtest.id },
      query: { filter, limit: ROWS_SHOWN },
    });
    if (total === 0) return;
    const truncationNote = total > data.length ? ` (the first ${data.length}; --out has all)` : '';
    console.log(`\n${title}: ${total}${truncationNote}`);
    printTable(data, {
      row: ({ row }) => row,
      'first cell': ({ cells }) => cells[0],
      ...Object.fromEntries(columns),
    });
  }
  const perTemplate = (field: 'decision' | 'error'): [string, (row: BacktestRow) => Cell][] =>
    backtest.templates.map((templateId, i) => [
      backtest.templates.length > 1 ? oneLine(`${field} (${templateId})`) : field,
      ({ results }) => results[i]?.[field],
    ]);
  const decisions = perTemplate('decision');
  await printRows('Rows that disagree', 'disagreements', [
    ['expected', (row) => row.expected],
    ...decisions,
  ]);
  await printRows('Rows whose decision flips', 'flips', decisions);
  if (backtest.summary.flips === 0) console.log('\nNo decision flips between the templates.');
  await printRows('Rows that would need a review', 'reviews', decisions);
  await printRows('Rows that failed', 'failures', perTemplate('error'));
  printScores(await client.call('GET /batches/:id/scores', { params: { id: backtest.id } }));
  const cost = describeCost(backtest);
  if (cost) console.log(`\n${cost}`);
}

function printTemplate({ templateId, outcomes, agreement }: TemplateSummary): void {
  const counts = outcomes.map(({ decision, count }) => `${count} ${decision}`).join(', ');
  console.log(`\n${oneLine(`Template ${templateId}: ${counts || 'no decisions'}`)}`);
  if (!agreement) return;
  const { agreed, compared, rate, confusion } = agreement;
  console.log(`Agreement: ${agreed} of ${compared}, ${formatPercent(rate)}`);
  console.log(formatConfusion(confusion, process.stdout.columns || PIPED_WIDTH).join('\n'));
}

export function printCheck({
  rowCount,
  columns,
  notes,
  problems,
  problemCount,
  estimate,
}: BacktestCheck): void {
  printTable(columns, {
    column: ({ header }) => header,
    feeds: ({ input, isExpected, expectedField }) =>
      isExpected || expectedField ? `(the expected ${expectedField ?? 'decision'})` : input,
  });
  const lines = [...notes, ...problems.map(({ message }) => message)];
  if (problemCount === 0) lines.push(describeEstimate(estimate));
  console.log(
    ['', ...lines.map(oneLine), `Rows: ${rowCount}. Problems: ${problemCount}.`].join('\n'),
  );
}
