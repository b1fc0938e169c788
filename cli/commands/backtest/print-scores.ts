import {
  formatPercent,
  type Agreement,
  type Comparison,
  type Score,
  type Scores,
} from '../../../lib/records/scores';
import { formatUsd } from '../../../lib/run/cost';
import { printTable, type Cell } from '../../output/table';
import { oneLine } from '../../output/terminal';

/** The pairs that err together most. `--json` has all. */
const PAIRS_SHOWN = 10;

const percentOf = (share: number | null): string | null =>
  share === null ? null : formatPercent(share);

export const agreementColumns = <Row>(
  of: (row: Row) => Agreement,
): Record<string, (row: Row) => Cell> => ({
  right: (row: Row) => `${of(row).agreed}/${of(row).compared}`,
  agreement: (row: Row) => percentOf(of(row).agreement),
  '95% interval': (row: Row) => of(row).interval?.map(formatPercent).join(' to '),
});

export function printLines(lines: (string | undefined)[]): void {
  const shown = lines.filter((line) => line !== undefined);
  if (shown.length > 0) console.log(['', ...shown.map(oneLine)].join('\n'));
}

/** Each rater's agreement, cost and time, and then its fields. */
function printRaters(raters: (Score & { seat: string })[], heading = 'seat'): void {
  console.log();
  printTable(raters, {
    [heading]: ({ seat }) => seat,
    ...agreementColumns((rater: Agreement) => rater),
    absent: ({ absences }) => absences,
    cost: ({ costUsd }) => (costUsd === null ? 'unknown' : formatUsd(costUsd)),
    'median time': ({ medianMs }) => (medianMs === null ? null : `${Math.round(medianMs)} ms`),
  });
  const fields = raters.flatMap(({ seat, fields }) => fields.map((each) => ({ seat, ...each })));
  if (fields.length > 0) {
    console.log('\nExpected fields, where the outcome is right');
    printTable(fields, {
      [heading]: ({ seat }) => seat,
      field: ({ field }) => field,
      ...agreementColumns((field: Agreement) => field),
    });
  }
}

export function printComparison(
  { summary, rows }: Pick<Comparison, 'summary' | 'rows'>,
  backtests: { id: string; score: Score }[],
): void {
  console.log(oneLine(summary));
  const raters = backtests.map(({ id, score }) => ({ ...score, seat: id.slice(0, 8) }));
  printRaters(raters, 'backtest');
  if (raters.some(({ compared }) => compared !== rows))
    printLines([`The table covers all the rows of each. The test covers the ${rows} in both.`]);
}

/** Prints nothing for a backtest without expected outcomes. */
export function printScores(scores: Scores): void {
  const { panel, seats, baseline, againstBestSeat, againstTemplates, notes } = scores;
  if (!baseline) return;
  printRaters([{ ...panel, seat: '(the panel)' }, ...seats]);
  printLines([
    `Always choosing ${baseline.outcome} would score ${percentOf(baseline.agreement)}.`,
    againstBestSeat?.summary,
    ...againstTemplates.map(({ summary }) => summary),
    ...notes,
  ]);
}

export function printScoreDetails({ panel, jointErrors, baseline, notes }: Scores): void {
  if (!baseline) return printLines(notes);
  console.log('\nThe panel, by outcome');
  printTable(panel.outcomes, {
    outcome: ({ outcome }) => outcome,
    expected: ({ expected }) => expected,
    chosen: ({ chosen }) => chosen,
    precision: ({ precision }) => percentOf(precision),
    recall: ({ recall }) => percentOf(recall),
  });
  if (jointErrors.length === 0) return;
  console.log('\nSeats that err together');
  printTable(jointErrors.toSorted((a, b) => b.bothWrong - a.bothWrong).slice(0, PAIRS_SHOWN), {
    seats: ({ seats }) => seats.join(', '),
    'both wrong': ({ bothWrong, compared }) => `${bothWrong}/${compared}`,
    'if independent': ({ ifIndependent }) => ifIndependent.toFixed(1),
  });
}
