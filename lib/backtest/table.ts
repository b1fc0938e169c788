import type { BacktestProblem } from '../records/backtest';
import { ConveneError } from '../util/errors';
import type { BacktestOptions } from './options';

/** Text, or a typed value from XLSX or JSON. An empty cell is `undefined`. */
export type Cell = unknown;

/** What a file says about a cell, beyond its value. */
export interface CellDetail {
  /** Why the cell cannot be used. It is a problem only in a column that is read. */
  fault?: string;
  /** The text that a workbook shows for a number, date or boolean. */
  shown?: string;
  /** A number so long that a spreadsheet may have replaced its last digits with zeros. */
  isRounded?: boolean;
  /** A number that is shown as a percentage. */
  isPercent?: boolean;
  /** A date that is shown without its time of day. */
  hidesTime?: boolean;
}

export interface Row {
  /** The number that a spreadsheet or an editor shows. */
  row: number;
  cells: Cell[];
  /** By column index. */
  details?: Record<number, CellDetail>;
  /** Set if the row is a line of CSV with fewer cells than the header. */
  shortWidth?: number;
}

export interface Table {
  headers: string[];
  /** The non-empty rows. */
  rows: Row[];
  notes: string[];
  problems?: BacktestProblem[];
}

export interface TableRequest extends Pick<BacktestOptions, 'sheet' | 'encoding' | 'doubtful'> {
  bytes: Uint8Array;
  /** The headers to look for, used to find the header row and to choose the sheet. */
  wanted: string[];
}

/** How many rows at the top are searched for the header row. */
export const HEADER_SEARCH_ROWS = 50;

export const invalidFile = (message: string): ConveneError =>
  new ConveneError('VALIDATION_ERROR', message);

export function checkLimit(limit: number, count: number, unit: string): void {
  if (count <= limit) return;
  const message = `The file has ${count} ${unit}, and the limit is ${limit}.`;
  throw new ConveneError('PAYLOAD_TOO_LARGE', message);
}

/** Ends the message of each refusal that a correct file can meet by chance. */
export const KEEP_HINT = 'If the file is right, use --doubtful keep.';

export const describeErrorCell = (text: string): string =>
  `it shows the error ${text}; correct the cell, or clear it`;

/** A note that counts `rows` and names the first, or no note if there are none. */
export const rowsNote = (label: string, rows: number[]): string[] =>
  rows.length > 0 ? [`${label}: ${rows.length}, such as row ${rows[0]}.`] : [];

/** Equal for names that differ only in case, spaces and punctuation. */
export function looseKey(name: string): string {
  const plain = name.normalize('NFKC').toLowerCase();
  return plain.replace(/[^\p{L}\p{M}\p{N}]/gu, '') || plain;
}

export function cellText(cell: Cell): string {
  if (cell === undefined || cell === null) return '';
  return typeof cell === 'string' ? cell : JSON.stringify(cell);
}

/** Trims whitespace and zero-width spaces. Returns undefined if nothing is left. */
export function trimCell(text: string): string | undefined {
  const isVisible = (unit: string): boolean => !/[\s\u200b]/.test(unit);
  const units = text.split('');
  return text.slice(units.findIndex(isVisible), units.findLastIndex(isVisible) + 1) || undefined;
}

/** Finds the first row with the most wanted headers. `matches` is how many it has. */
export function findHeader(rows: Row[], wanted: string[]): { index: number; matches: number } {
  const keys = new Set(wanted.map(looseKey));
  const scores = rows.slice(0, HEADER_SEARCH_ROWS).map(({ cells }) => {
    const texts = new Set(cells.map((cell) => looseKey(cellText(cell))));
    return [...keys].filter((key) => texts.has(key)).length;
  });
  const matches = Math.max(0, ...scores);
  if (matches > 0) return { index: scores.indexOf(matches), matches };
  return { index: Math.max(0, rows.findIndex(isFilled)), matches };
}

export function widthOf(cells: Cell[]): number {
  return cells.findLastIndex((cell) => cell !== undefined) + 1;
}

const isFilled = ({ cells }: Row): boolean => widthOf(cells) > 0;

/** Builds a table from the header row and the rows below it. */
export function rowsToTable(rows: Row[], wanted: string[], notes: string[]): Table {
  const { index } = findHeader(rows, wanted);
  const filled = rows.slice(index).filter(isFilled);
  const width = filled.reduce((widest, { cells }) => Math.max(widest, widthOf(cells)), 0);
  const skipped = rows.slice(0, index).some(isFilled)
    ? [`The header is row ${filled[0]?.row}; what is above it was passed over.`]
    : [];
  return {
    headers: Array.from({ length: width }, (_, i) => cellText(filled[0]?.cells[i])),
    rows: filled.slice(1),
    notes: [...notes, ...skipped],
  };
}
