import { quote } from '../scenario/values';
import { isConveneError, messageOf } from '../util/errors';
import { MAX_COLUMNS, MAX_ROWS } from './options';
import {
  checkLimit,
  findHeader,
  invalidFile,
  rowsNote,
  rowsToTable,
  type Table,
  type TableRequest,
} from './table';
import { unpack } from './xlsx/parts';
import { readSheet, type Sheet } from './xlsx/sheet';
import { readWorkbook } from './xlsx/workbook';

interface NamedSheet extends Sheet {
  name: string;
  isHidden: boolean;
  /** How many of the wanted headers it has. */
  matches: number;
}

const namesOf = (sheets: { name: string }[]): string =>
  sheets.map(({ name }) => quote(name)).join(', ');

export function readXlsx(request: TableRequest): Table {
  const sheets = readSheets(request);
  const chosen = chooseSheet(sheets, request.sheet);
  const table = rowsToTable(chosen.rows, request.wanted, describeOtherSheets(sheets, chosen));
  checkLimit(MAX_ROWS, table.rows.length, 'rows');
  checkLimit(MAX_COLUMNS, table.headers.length, 'columns');
  fillMergedCells(table, chosen);
  return { ...table, notes: [...table.notes, ...describeHiddenCells(table, chosen)] };
}

function readSheets({ bytes, wanted }: TableRequest): NamedSheet[] {
  try {
    const parts = unpack(bytes);
    const workbook = readWorkbook(parts);
    return workbook.sheets.map(({ name, path, isHidden }) => {
      const sheet = readSheet(parts, path, workbook);
      return { ...sheet, name, isHidden, matches: findHeader(sheet.rows, wanted).matches };
    });
  } catch (error) {
    if (isConveneError(error) && error.code === 'PAYLOAD_TOO_LARGE') throw error;
    throw invalidFile(`The file is not a readable XLSX workbook: ${messageOf(error)}`);
  }
}

/** A hidden sheet is read only if it is asked for by name. */
function chooseSheet(sheets: NamedSheet[], name?: string): NamedSheet {
  if (sheets.length === 0) throw invalidFile('The workbook has no sheet with cells.');
  if (name) {
    const named = sheets.find((sheet) => sheet.name === name);
    if (named) return named;
    throw invalidFile(`There is no sheet ${quote(name)}, only ${namesOf(sheets)}.`);
  }
  const visible = sheets.filter(({ isHidden }) => !isHidden);
  const maxMatches = visible.reduce((most, { matches }) => Math.max(most, matches), 0);
  const candidates = visible.filter(({ matches }) => matches === maxMatches);
  if (candidates.length > 1 && maxMatches > 0) {
    throw invalidFile(
      `The sheets ${namesOf(candidates)} all have the inputs. Choose one with --sheet.`,
    );
  }
  const withInputs = sheets.filter(({ matches }) => matches > 0);
  if (candidates[0] && (maxMatches > 0 || withInputs.length === 0)) return candidates[0];
  throw invalidFile(
    `No visible sheet has the inputs. Choose a hidden one with --sheet: ${namesOf(sheets.filter(({ isHidden }) => isHidden))}.`,
  );
}

function describeOtherSheets(sheets: NamedSheet[], chosen: NamedSheet): string[] {
  const others = sheets
    .filter((sheet) => sheet !== chosen && sheet.matches > 0)
    .map(({ name, isHidden }) => `${quote(name)}${isHidden ? ' (hidden)' : ''}`);
  return [
    ...(sheets.length > 1 ? [`Only the sheet ${quote(chosen.name)} was read.`] : []),
    ...(others.length > 0
      ? [`Other sheets with inputs, which --sheet can choose: ${others.join(', ')}.`]
      : []),
  ];
}

function describeHiddenCells({ headers, rows }: Table, sheet: Sheet): string[] {
  const hiddenRows = rows.map(({ row }) => row).filter((row) => sheet.hiddenRows.has(row));
  const hiddenHeaders = headers.filter(
    (header, i) => header && sheet.hiddenColumns.some(({ first, last }) => first <= i && i <= last),
  );
  return [
    ...rowsNote('Hidden or filtered rows, which are run too', hiddenRows),
    ...(hiddenHeaders.length > 0
      ? [`Hidden columns, which are read too: ${hiddenHeaders.map(quote).join(', ')}.`]
      : []),
  ];
}

/**
 * A merged cell stores its value only at its top left. The value holds for each row that it spans,
 * but cannot be shared out among columns.
 */
function fillMergedCells({ headers, rows }: Table, { merges }: Sheet): void {
  const positions = new Map(rows.map(({ row }, i) => [row, i]));
  let filled = 0;
  for (const { name, first, last } of merges) {
    const start = positions.get(first.row) ?? rows.length;
    const cell = rows[start]?.cells[first.column];
    const detail = rows[start]?.details?.[first.column];
    if (cell === undefined) continue;
    const fault = `it is part of the merged cell ${name}; unmerge it, and give each column its own value`;
    const lastColumn = Math.min(last.column, headers.length - 1);
    for (let i = start; i < rows.length && rows[i]!.row <= last.row; i++) {
      const details = (rows[i]!.details ??= {});
      rows[i]!.cells[first.column] = cell;
      if (detail) details[first.column] = detail;
      for (let column = first.column + 1; column <= lastColumn; column++)
        details[column] = { fault };
      filled += Math.max(1, lastColumn - first.column + 1);
      if (filled > rows.length * headers.length)
        throw invalidFile(`The merged cell ${name} overlaps another. Unmerge them.`);
    }
  }
}
