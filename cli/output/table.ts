import { shorten } from '../../lib/util/text';
import { oneLine } from './terminal';

export type Cell = string | number | null | undefined;

/** Longer text is truncated, so that one long cell cannot push other columns off the screen. */
const MAX_CELL_LENGTH = 60;

/** Prints aligned columns. `columns` maps each heading to a function that returns a row's cell. */
export function printTable<Row>(rows: Row[], columns: Record<string, (row: Row) => Cell>): void {
  for (const line of formatTable(rows, columns)) console.log(line);
}

export function formatTable<Row>(
  rows: Row[],
  columns: Record<string, (row: Row) => Cell>,
): string[] {
  const cells = rows.map((row) => Object.values(columns).map((cellOf) => formatCell(cellOf(row))));
  const headings = Object.keys(columns).map((heading) => heading.toUpperCase());
  const widths = headings.map((heading, column) =>
    cells.reduce((widest, line) => Math.max(widest, line[column]!.length), heading.length),
  );
  return [headings, ...cells].map((line) => {
    const padded = line.map((cell, column) => cell.padEnd(widths[column]!));
    return padded.join('  ').trimEnd();
  });
}

function formatCell(cell: Cell): string {
  return shorten(oneLine(`${cell ?? '-'}`), MAX_CELL_LENGTH);
}
