import { isObject, type JsonObject } from '../run/json';
import { findJsonFaults, StrictJsonError, type JsonFault } from '../run/strict-json';
import { formatPath, quote, valueAt } from '../scenario/values';
import { lineAt } from '../util/charset';
import { messageOf } from '../util/errors';
import { MAX_COLUMNS, MAX_ROWS } from './options';
import { checkLimit, invalidFile, looseKey, type Row, type Table } from './table';

/** One case. The paths of its faults start at its own keys. */
interface JsonRow {
  row: number;
  value: JsonObject;
  faults: JsonFault[];
}

const JSON_LINES_RULE = 'JSON Lines has one whole object on each line.';

/** Reads JSON Lines, or one JSON document. Each key that any row has is a column. */
export function readJson(text: string, wanted: string[], notes: string[]): Table {
  const jsonRows = readDocument(text, wanted) ?? readLines(text);
  checkLimit(MAX_ROWS, jsonRows.length, 'rows');
  const headers = [...new Set(jsonRows.flatMap(({ value }) => Object.keys(value)))];
  checkLimit(MAX_COLUMNS, headers.length, 'columns');
  const keys = headers.map(looseKey);
  const otherSpellings = headers.map((header, i) =>
    headers.filter((other, j) => other !== header && keys[j] === keys[i]),
  );
  return { headers, rows: jsonRows.map((each) => toRow(each, headers, otherSpellings)), notes };
}

function toRow({ row, value, faults }: JsonRow, headers: string[], spellings: string[][]): Row {
  const cells = headers.map((key) => valueAt(value, [key]));
  const details: Row['details'] = {};
  for (const [i, others] of spellings.entries()) {
    const other = cells[i] === undefined && others.find((key) => Object.hasOwn(value, key));
    if (other) details[i] = { fault: `this row spells the key ${quote(other)}; use one spelling` };
  }
  for (const { path, message, numberText } of faults) {
    const i = headers.indexOf(String(path[0]));
    details[i] ??= { fault: path.length > 1 ? `at ${formatPath(path)}: ${message}` : message };
    // The result repeats the cell, also where it feeds no input.
    if (path.length === 1 && numberText) cells[i] = numberText;
  }
  return { row, cells, details };
}

function faultsIn(text: string, subject: string): JsonFault[] {
  try {
    return [...findJsonFaults(text)];
  } catch (error) {
    throw error instanceof StrictJsonError ? invalidFile(`${subject} ${error.message}.`) : error;
  }
}

/**
 * Reads a list of objects, an object around one such list, or a single object. Rows are numbered
 * by position. Returns undefined for JSON Lines.
 */
function readDocument(text: string, wanted: string[]): JsonRow[] | undefined {
  let root: unknown;
  try {
    root = JSON.parse(text);
  } catch (error) {
    if (!/^\s*(\[|\{[ \t]*[\r\n])/.test(text)) return undefined;
    const cause = messageOf(error)
      .replace(/\s+/g, ' ')
      .replace(
        /at position (\d+).*/,
        (_, index: string) => `on line ${lineAt(text, Number(index))}`,
      );
    throw invalidFile(`The file is not valid JSON: ${cause}`);
  }
  const listPath = findList(root, wanted);
  if (!listPath && !/[\r\n]/.test(text.trim())) return undefined;
  const faults = faultsIn(text, 'The file');
  if (!listPath) return [{ row: 1, value: root as JsonObject, faults }];
  const rows = (valueAt(root, listPath) as unknown[]).map((value, i): JsonRow => {
    if (isObject(value)) return { row: i + 1, value, faults: [] };
    throw invalidFile(`Row ${i + 1} holds ${quote(value)}, but each row must be an object.`);
  });
  for (const { path, ...fault } of faults) {
    if (!listPath.every((key, i) => key === path[i])) continue;
    const [index, ...inRow] = path.slice(listPath.length);
    if (index === undefined) throw invalidFile(`The file has a ${fault.message}.`);
    rows[Number(index)]?.faults.push({ ...fault, path: inRow });
  }
  return rows;
}

function findList(root: unknown, wanted: string[]): string[] | undefined {
  if (!isObject(root)) return [];
  const keys = new Set(wanted.map(looseKey));
  const hasInput = (value: unknown): boolean =>
    isObject(value) && Object.keys(value).some((key) => keys.has(looseKey(key)));
  const lists = Object.entries(root).flatMap(([key, value]) =>
    !keys.has(looseKey(key)) && Array.isArray(value) && hasInput(value[0]) ? key : [],
  );
  if (lists.length === 0) return undefined;
  if (lists.length === 1 && !hasInput(root)) return lists;
  throw invalidFile(
    `The inputs are under ${quote(lists[0])} and beside it. Keep only the list of cases.`,
  );
}

function readLines(text: string): JsonRow[] {
  return text
    .split(/\r\n|\n|\r/)
    .flatMap((line, i) => (line.trim() ? readLine(line.trim(), i + 1) : []));
}

function readLine(line: string, row: number): JsonRow {
  let value: unknown;
  try {
    value = JSON.parse(line);
  } catch (error) {
    throw invalidFile(`Row ${row} is not valid JSON (${messageOf(error)}). ${JSON_LINES_RULE}`);
  }
  const faults = faultsIn(line, `Row ${row}`);
  if (isObject(value)) return { row, value, faults };
  throw invalidFile(`Row ${row} holds ${quote(value)}. ${JSON_LINES_RULE}`);
}
