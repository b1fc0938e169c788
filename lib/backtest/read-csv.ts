import { parse, type Options } from 'csv-parse/sync';
import { messageOf } from '../util/errors';
import {
  findHeader,
  HEADER_WITHIN,
  tableIn,
  trimmed,
  unreadable,
  widthOf,
  type Cell,
  type Table,
} from './table';

const DELIMITERS = [',', ';', '\t', '|'];

export function readCsv(text: string, wanted: string[], notes: string[]): Table {
  const delimiter = delimiterOf(text, wanted);
  let grid: Cell[][];
  try {
    grid = gridOf(text, { delimiter });
  } catch (error) {
    const row = ((error as { records?: number }).records ?? 0) + 1;
    throw unreadable(`Row ${row} is not valid CSV; check its quotes. ${messageOf(error)}`);
  }

  const table = tableIn(grid, wanted, notes);
  const width = grid[findHeader(grid, wanted).index]?.length ?? 0;
  // A delimiter too many moves values into the wrong columns.
  const wide = table.rows.find(({ cells }) => widthOf(cells) > width);
  if (!wide) return table;
  throw unreadable(
    `Row ${wide.row} has ${widthOf(wide.cells)} cells, but the header has ${width}. ` +
      `A value that holds ${JSON.stringify(delimiter)} needs double quotes around it.`,
  );
}

function gridOf(text: string, options: Options): Cell[][] {
  const records = parse(text, {
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    // So that a quote after `, ` still opens a quoted value.
    ltrim: true,
    ...options,
  });
  return records.map((cells) => cells.map((cell) => trimmed(withoutTextGuard(cell))));
}

/** Exports write `="007"` to keep a spreadsheet from making a number of it. */
function withoutTextGuard(cell: string): string {
  return /^="([^"]*)"$/.exec(cell)?.[1] ?? cell;
}

/** The one that reveals the most wanted headers, or else the most columns. */
function delimiterOf(text: string, wanted: string[]): string {
  const trials = DELIMITERS.map((delimiter) => {
    const grid = gridOf(text, { delimiter, to: HEADER_WITHIN, skip_records_with_error: true });
    const { index, matches } = findHeader(grid, wanted);
    return { delimiter, matches, width: grid[index]?.length ?? 0 };
  });
  return trials.sort((a, b) => b.matches - a.matches || b.width - a.width)[0]!.delimiter;
}
