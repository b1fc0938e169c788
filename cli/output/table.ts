import { shorten } from '../../lib/util/text';
import { oneLine } from './terminal';

export type Cell = string | number | null | undefined;

/** Longer text is truncated, so that one long cell cannot push other columns off the screen. */
const MAX_CELL_LENGTH = 60;

interface TableOptions {
  /** Never truncates the last column. Default: false. */
  isLastColumnWhole?: boolean;
}

/** Prints aligned columns. `columns` maps each heading to a function that returns a row's cell. */
export function printTable<Row>(
  rows: Row[],
  columns: Record<string, (row: Row) => Cell>,
  options?: TableOptions,
): void {
  for (const line of formatTable(rows, columns, options)) console.log(line);
}

export function formatTable<Row>(
  rows: Row[],
  columns: Record<string, (row: Row) => Cell>,
  { isLastColumnWhole = false }: TableOptions = {},
): string[] {
  const cells = rows.map((row) =>
    Object.values(columns).map((cellOf, column, all) =>
      formatCell(cellOf(row), isLastColumnWhole && column === all.length - 1),
    ),
  );
  const headings = Object.keys(columns).map((heading) => heading.toUpperCase());
  const widths = headings.map((heading, column) =>
    cells.reduce((widest, line) => Math.max(widest, line[column]!.length), heading.length),
  );
  return [headings, ...cells].map((line) => {
    const padded = line.map((cell, column) => cell.padEnd(widths[column]!));
    return padded.join('  ').trimEnd();
  });
}

function formatCell(cell: Cell, isWhole: boolean): string {
  const text = oneLine(`${cell ?? '-'}`);
  return isWhole ? text : shorten(text, MAX_CELL_LENGTH);
}
