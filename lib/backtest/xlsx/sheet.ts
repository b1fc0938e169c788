import type { Row } from '../table';
import { readCell, type CellContext, type RawCell } from './cell';
import { isTrue, richTextCollector, visitPart, type Parts } from './parts';

/** Rows are numbered from 1, and columns from 0. */
interface Position {
  row: number;
  column: number;
}

export interface Sheet {
  /** The rows that have a value, in order. */
  rows: Row[];
  hiddenRows: Set<number>;
  hiddenColumns: { first: number; last: number }[];
  merges: { name: string; first: Position; last: Position }[];
}

export function readSheet(parts: Parts, path: string, context: CellContext): Sheet {
  const sheet: Sheet = { rows: [], hiddenRows: new Set(), hiddenColumns: [], merges: [] };
  const rows = new Map<number, Row>();
  const richText = richTextCollector();
  let at: Position = { row: 0, column: -1 };
  let raw: RawCell | undefined;

  function addCell(rawCell: RawCell): void {
    const [cell, detail] = readCell(rawCell, context);
    if (cell === undefined) return;
    const row = rows.get(at.row) ?? { row: at.row, cells: [] };
    rows.set(at.row, row);
    row.cells[at.column] = cell;
    if (detail) (row.details ??= {})[at.column] = detail;
  }

  visitPart(parts, path, {
    // A row or cell without a reference follows the one before it.
    open(name, { r, t = 'n', s, hidden, min, max, ref }) {
      if (name === 'c') {
        at = r ? parsePosition(r) : { row: at.row, column: at.column + 1 };
        raw = { type: t, style: Number(s ?? 0), hasFormula: false };
      } else if (raw) {
        richText.open(name, {});
      } else if (name === 'row') {
        at = { row: Number(r) || at.row + 1, column: -1 };
        if (isTrue(hidden)) sheet.hiddenRows.add(at.row);
      } else if (name === 'col' && isTrue(hidden)) {
        sheet.hiddenColumns.push({ first: Number(min) - 1, last: Number(max) - 1 });
      } else if (name === 'mergeCell' && ref) {
        const [first, last] = ref.split(':').map(parsePosition);
        if (first && last) sheet.merges.push({ name: ref, first, last });
      }
    },
    close(name, text) {
      if (!raw) return;
      if (name === 'v') raw.text ??= text;
      else if (name === 'f') raw.hasFormula = true;
      else if (name === 'is') raw = { ...raw, type: 'inlineStr', text: richText.take() };
      else if (name !== 'c') richText.close(name, text);
      else {
        addCell(raw);
        raw = undefined;
      }
    },
  });
  return { ...sheet, rows: [...rows.values()].sort((a, b) => a.row - b.row) };
}

function parsePosition(reference: string): Position {
  const [, letters, row] = /^\$?([A-Z]{1,3})\$?(\d{1,7})$/.exec(reference.toUpperCase()) ?? [];
  if (!letters) throw new Error(`"${reference.slice(0, 20)}" does not name a cell`);
  const column = [...letters].reduce((sum, letter) => sum * 26 + parseInt(letter, 36) - 9, 0);
  return { row: Number(row), column: column - 1 };
}
