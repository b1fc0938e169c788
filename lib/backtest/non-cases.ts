// Finds the rows below the header that are not cases: totals, and repeats of the header.
import type { BacktestProblem } from '../records/backtest';
import { numberReadings } from './notation';
import { cellText, KEEP_HINT, looseKey, rowsNote, type Cell, type Row, type Table } from './table';

const TOTAL_WORD =
  '(grand |sub-? ?)?(totals?|totaal|totale|totaux|sum|summe|somme|suma|gesamt(summe|ergebnis)?|' +
  'ergebnis|zwischensumme|average|mean|合計|合计|总计|итого)';
const BARE_LABEL = new RegExp(`^${TOTAL_WORD}:?$`, 'iu');
/** Such as `Total for May`, but also a name such as `Total Energy`. */
const LONG_LABEL = new RegExp(`^${TOTAL_WORD}[\\s:(]|\\stotal:?$`, 'iu');
/** A total may differ from the sum of its rounded parts by this much. */
const ROUNDING = 0.0101;
const MARKS = ['point', 'comma'];

const isEmpty = (cell: Cell): boolean => cell === undefined || cell === null;

function numberIn(cell: Cell, mark: string): number | undefined {
  if (typeof cell === 'number') return cell;
  return typeof cell === 'string' ? numberReadings(cell).get(mark) : undefined;
}

/** How many of the row's cells are the sum of their column in `above`. */
function countSums({ cells }: Row, above: Row[]): number {
  if (above.length < 2) return 0;
  const isSum = (column: number, mark: string): boolean => {
    const total = numberIn(cells[column], mark);
    if (!total) return false;
    const sum = above.reduce((sum, row) => sum + (numberIn(row.cells[column], mark) ?? 0), 0);
    return Math.abs(total - sum) < ROUNDING;
  };
  return cells.filter((_, column) => MARKS.some((mark) => isSum(column, mark))).length;
}

const labelOf = ({ cells }: Row): string =>
  cellText(cells.find((cell) => typeof cell === 'string' && /\p{L}/u.test(cell)));

/** A row that is very likely no case is a problem, unless `keepsAll`. Other suspects get a note. */
export function findNonCases(
  { headers, rows }: Table,
  keepsAll: boolean,
): {
  problems: BacktestProblem[];
  notes: string[];
} {
  const problems: BacktestProblem[] = [];
  const suspects: number[] = [];
  const keys = headers.map(looseKey);
  const cases: Row[] = [];
  let groupStart = 0;
  for (const current of rows) {
    const { row, cells } = current;
    const refuse = (what: string): number =>
      problems.push({ row, message: `Row ${row} ${what}; remove it. ${KEEP_HINT}` });
    const isLast = current === rows.at(-1);
    const label = labelOf(current);
    const hasGap = (above: Row[]): boolean =>
      keys.some((_, i) => isEmpty(cells[i]) && above.every((each) => !isEmpty(each.cells[i])));
    if (!keepsAll && keys.every((key, i) => key === looseKey(cellText(cells[i])))) {
      refuse('repeats the header');
    } else if (BARE_LABEL.test(label) || LONG_LABEL.test(label)) {
      const group = cases.slice(groupStart);
      // Only the last row is compared with all the others, which keeps the work linear.
      const sums = countSums(current, group) || (isLast && countSums(current, cases));
      if (!keepsAll && sums && (BARE_LABEL.test(label) || hasGap(group)))
        refuse('holds the totals of the rows above it');
      else suspects.push(row);
      groupStart = cases.length;
    } else {
      const sums = isLast ? countSums(current, cases) : 0;
      if (sums > 1 || (sums === 1 && hasGap(cases))) suspects.push(row);
      cases.push(current);
    }
  }
  return {
    problems,
    notes: rowsNote('Rows that look like totals, but are run as cases', suspects),
  };
}
