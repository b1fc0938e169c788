import { parse, type Options } from 'csv-parse/sync';
import { messageOf } from '../util/errors';
import {
  findHeader,
  gridToTable,
  HEADER_SEARCH_ROWS,
  invalidFile,
  trimCell,
  widthOf,
  type Cell,
  type Table,
} from './table';

const DELIMITERS = [',', ';', '\t', '|'];

export function readCsv(text: string, wanted: string[], notes: string[]): Table {
  const delimiter = detectDelimiter(text, wanted);
  let grid: Cell[][];
  try {
    grid = parseGrid(text, { delimiter });
  } catch (error) {
    const row = ((error as { records?: number }).records ?? 0) + 1;
    throw invalidFile(`Row ${row} is not valid CSV; check its quotes. ${messageOf(error)}`);
  }

  const table = gridToTable(grid, wanted, notes);
  const width = grid[findHeader(grid, wanted).index]?.length ?? 0;
  // An extra delimiter would shift values into the wrong columns.
  const tooWide = table.rows.find(({ cells }) => widthOf(cells) > width);
  if (!tooWide) return table;
  throw invalidFile(
    `Row ${tooWide.row} has ${widthOf(tooWide.cells)} cells, but the header has ${width}. ` +
      `A value that holds ${JSON.stringify(delimiter)} needs double quotes around it.`,
  );
}

function parseGrid(text: string, options: Options): Cell[][] {
  const records = parse(text, {
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    // So that a quote after `, ` still opens a quoted value.
    ltrim: true,
    ...options,
  });
  return records.map((cells) => cells.map((cell) => trimCell(unwrapTextFormula(cell))));
}

/** Some exports write `="007"` to stop a spreadsheet from converting the text to a number. */
function unwrapTextFormula(cell: string): string {
  return /^="([^"]*)"$/.exec(cell)?.[1] ?? cell;
}

/** Picks the delimiter that yields the most wanted headers, or else the most columns. */
function detectDelimiter(text: string, wanted: string[]): string {
  const candidates = DELIMITERS.map((delimiter) => {
    const grid = parseGrid(text, {
      delimiter,
      to: HEADER_SEARCH_ROWS,
      skip_records_with_error: true,
    });
    const { index, matches } = findHeader(grid, wanted);
    return { delimiter, matches, width: grid[index]?.length ?? 0 };
  });
  return candidates.sort((a, b) => b.matches - a.matches || b.width - a.width)[0]!.delimiter;
}
