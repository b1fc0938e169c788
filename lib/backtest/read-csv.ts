import { parse, type Options } from 'csv-parse/sync';
import { quote } from '../scenario/values';
import { isConveneError, messageOf } from '../util/errors';
import {
  describeErrorCell,
  findHeader,
  HEADER_SEARCH_ROWS,
  invalidFile,
  KEEP_HINT,
  rowsNote,
  rowsToTable,
  trimCell,
  widthOf,
  type Row,
  type Table,
  type TableRequest,
} from './table';

const DELIMITERS = [',', ';', '\t', '|'];
const LINE_BREAK = /\r\n|\n|\r/;
/** What a spreadsheet saves for a formula that failed, or for a column that is too narrow. */
const ERROR_TEXT =
  /^#(N\/A|NV|NAME\?|(DIV\/0|VALUE|REF|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG)!|#{4,})$/;

/** A record's cells, and its text in the file. */
interface CsvRecord {
  record: string[];
  raw: string;
}

export function readCsv(text: string, { wanted, doubtful }: TableRequest, notes: string[]): Table {
  const keepsAll = doubtful === 'keep';
  const delimiter = detectDelimiter(text, wanted);
  const multilineRows: { row: number; raw: string }[] = [];
  const rows = parseRows(text, delimiter, ({ record, raw }, row) => {
    if (record.some((cell) => LINE_BREAK.test(cell))) multilineRows.push({ row, raw });
    return record.map((cell) => checkQuotes(cell, raw, row, delimiter));
  });
  if (keepsAll) for (const row of rows) delete row.details;
  const table = rowsToTable(rows, wanted, notes);
  const header = rows[findHeader(rows, wanted).index]?.cells ?? [];
  // An extra delimiter would shift values into the wrong columns.
  const tooWide = table.rows.find(({ cells }) => widthOf(cells) > header.length);
  if (tooWide) {
    throw invalidFile(
      `Row ${tooWide.row} has ${widthOf(tooWide.cells)} cells, but the header has ${header.length}. ` +
        `A value that holds ${JSON.stringify(delimiter)} needs double quotes around it.`,
    );
  }
  const width = widthOf(header);
  const shortRows = table.rows.filter(({ cells }) => cells.length < width);
  for (const row of shortRows) row.shortWidth = row.cells.length;
  const joinedRows = multilineRows.filter((each) =>
    mayJoinRows(each, delimiter, header.length, keepsAll),
  );
  const numbersOf = (list: { row: number }[]): number[] => list.map(({ row }) => row);
  return {
    ...table,
    notes: [
      ...table.notes,
      ...rowsNote(
        'Rows with fewer cells than the header, whose values may be in the wrong columns',
        numbersOf(shortRows),
      ),
      ...rowsNote(
        'Rows with a quoted value over several lines that look like rows',
        numbersOf(joinedRows),
      ),
    ],
  };
}

/** Leaves out the empty rows, which still count in the numbering. */
function parseRows(
  text: string,
  delimiter: string,
  cellsOf: (record: CsvRecord, row: number) => string[],
  options: Pick<Options, 'to' | 'skip_records_with_error'> = {},
): Row[] {
  const rows: Row[] = [];
  let row = 0;
  try {
    parse(text, {
      delimiter,
      record_delimiter: ['\r\n', '\n', '\r'],
      relax_column_count: true,
      // Allows `5" nail`. `checkQuotes` refuses the harmful cases.
      relax_quotes: true,
      // So that a quote after `, ` still opens a quoted value.
      ltrim: true,
      raw: true,
      // With `raw`, a record is an object, which the library's types do not say.
      on_record(record: unknown) {
        const parsed = toRow(cellsOf(record as CsvRecord, ++row), row);
        if (widthOf(parsed.cells) > 0) rows.push(parsed);
        return null;
      },
      ...options,
    });
  } catch (error) {
    if (isConveneError(error)) throw error;
    throw invalidFile(`Row ${row + 1} is not valid CSV; check its quotes. ${messageOf(error)}`);
  }
  return rows;
}

function toRow(texts: string[], row: number): Row {
  const cells = texts.map((text) => trimCell(unwrapTextFormula(text)));
  const result: Row = { row, cells };
  for (const [i, cell] of texts.map((text) => text.trim()).entries())
    if (ERROR_TEXT.test(cell))
      (result.details ??= {})[i] = { fault: `${describeErrorCell(cell)}. ${KEEP_HINT}` };
  return result;
}

/**
 * When text follows a closing quote, the parser returns the cell with its quotes. That is right for
 * `"Big" Bob`, but it is also how a quote that was never closed takes in the rows after it.
 */
function checkQuotes(cell: string, raw: string, row: number, delimiter: string): string {
  if (!cell.startsWith('"') || raw.includes(`"${cell.replaceAll('"', '""')}"`)) return cell;
  const trimmed = cell.trimEnd();
  const inner = trimmed.slice(1, -1);
  if (trimmed.endsWith('"') && raw.includes(`"${inner.replaceAll('"', '""')}"`)) return inner;
  const isPlainText =
    !LINE_BREAK.test(cell) && !cell.includes(delimiter) && !/\\"|"$/.test(trimmed);
  if (isPlainText) return cell;
  throw unclosedQuote(
    row,
    `The value ${quote(cell.split(LINE_BREAK)[0])} opens a quote that does not close at its end.`,
  );
}

const unclosedQuote = (row: number, cause: string): Error =>
  invalidFile(
    `Row ${row} is not valid CSV; check its quotes. ${cause} ` +
      'Write a quote inside a quoted value twice, as "".',
  );

/**
 * Two stray quotes make one valid record of the lines between them. True if each line is as wide as
 * the header. Throws if the lines also have their numbers in the same columns, unless `keepsAll`.
 */
function mayJoinRows(
  { row, raw }: { row: number; raw: string },
  delimiter: string,
  width: number,
  keepsAll: boolean,
): boolean {
  const lines = raw
    .split(LINE_BREAK)
    .filter((line) => line.trim())
    .map((line) => line.split(delimiter));
  if (width < 2 || lines.length < 2 || lines.some((cells) => cells.length !== width)) return false;
  const shapes = lines.map((cells) => cells.map((cell) => /^[-\d.,]+$/.test(cell.trim())).join());
  if (keepsAll || new Set(shapes).size > 1 || !shapes[0]!.includes('true')) return true;
  throw unclosedQuote(
    row,
    `One quoted value joins ${lines.length} lines that are each a whole row. ${KEEP_HINT}`,
  );
}

/** Some exports write `="007"` to stop a spreadsheet from converting the text to a number. */
function unwrapTextFormula(cell: string): string {
  return /^="([^"]*)"$/.exec(cell)?.[1] ?? cell;
}

/** Picks the delimiter that yields the most wanted headers, or else the most columns. */
function detectDelimiter(text: string, wanted: string[]): string {
  const candidates = DELIMITERS.map((delimiter) => {
    const options = { to: HEADER_SEARCH_ROWS, skip_records_with_error: true };
    const rows = parseRows(text, delimiter, ({ record }) => record, options);
    const { index, matches } = findHeader(rows, wanted);
    return { delimiter, matches, width: rows[index]?.cells.length ?? 0 };
  });
  return candidates.sort((a, b) => b.matches - a.matches || b.width - a.width)[0]!.delimiter;
}
