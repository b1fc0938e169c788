import { ConveneError } from '../util/errors';
import type { BacktestOptions } from './options';

/** Text, or a typed value from XLSX or JSON. An empty cell is `undefined`. */
export type Cell = unknown;

export interface Table {
  headers: string[];
  /** The non-empty rows. `row` is the number that a spreadsheet or an editor shows. */
  rows: { row: number; cells: Cell[] }[];
  notes: string[];
}

export interface TableRequest extends Pick<BacktestOptions, 'sheet' | 'encoding'> {
  bytes: Uint8Array;
  /** The headers to look for, used to find the header row and to choose the sheet. */
  wanted: string[];
}

/** How many rows at the top are searched for the header row. */
export const HEADER_SEARCH_ROWS = 50;

export const invalidFile = (message: string): ConveneError =>
  new ConveneError('VALIDATION_ERROR', message);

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
export function findHeader(grid: Cell[][], wanted: string[]): { index: number; matches: number } {
  const keys = new Set(wanted.map(looseKey));
  const scores = grid
    .slice(0, HEADER_SEARCH_ROWS)
    .map((cells) => cells.filter((cell) => keys.has(looseKey(cellText(cell)))).length);
  const matches = Math.max(0, ...scores);
  if (matches > 0) return { index: scores.indexOf(matches), matches };
  return { index: Math.max(0, grid.findIndex(isFilled)), matches };
}

export function widthOf(cells: Cell[]): number {
  return cells.findLastIndex((cell) => cell !== undefined) + 1;
}

const isFilled = (cells: Cell[]): boolean => widthOf(cells) > 0;

/** Builds a table from the header row and the rows below it. */
export function gridToTable(grid: Cell[][], wanted: string[], notes: string[]): Table {
  const { index } = findHeader(grid, wanted);
  const filled = grid.flatMap((cells, i) =>
    i >= index && isFilled(cells) ? { row: i + 1, cells } : [],
  );
  const width = filled.reduce((widest, { cells }) => Math.max(widest, widthOf(cells)), 0);
  const skipped = grid.slice(0, index).some(isFilled)
    ? [`The header is row ${index + 1}; what is above it was passed over.`]
    : [];
  return {
    headers: Array.from({ length: width }, (_, i) => cellText(grid[index]?.[i])),
    rows: filled.slice(1),
    notes: [...notes, ...skipped],
  };
}
