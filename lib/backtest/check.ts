import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { BacktestColumn, BacktestProblem } from '../records/backtest';
import type { JsonObject } from '../run/json';
import type { FileRef } from '../run/panel/definition';
import type { Catalog } from '../scenario/catalog';
import { checkInputs } from '../scenario/inputs/resolve';
import { quote } from '../scenario/values';
import { DEFAULT_TEMPLATE, type Variant } from '../scenario/variant';
import { isConveneError } from '../util/errors';
import {
  chosenHeaders,
  findUnmatched,
  listExpectedFields,
  listInputs,
  matchColumns,
  wantedHeaders,
  type ScenarioInput,
} from './columns';
import {
  detectConvention,
  normalizeChoice,
  takesNumbers,
  withDateExample,
  type Conventions,
} from './convert';
import {
  conventionsFor,
  convertRow,
  mixedConventionNotes,
  resultText,
  type InputColumn,
} from './convert-row';
import { readExpectedFields } from './expected-fields';
import { findFiles, type FindFile } from './file-cells';
import { currencyOf } from './notation';
import type { BacktestOptions } from './options';
import { rowRequest } from './row-request';
import { cellText, rowsNote, type Table, type TableRequest } from './table';

const MAX_REPORTED_PROBLEMS = 100;
const YIELD_INTERVAL_MS = 10;
const ERRORS_OF_EVERY_ROW = ['AGENT_NOT_FOUND', 'MODEL_NOT_CONFIGURED'];

interface CheckedRow {
  row: number;
  cells: string[];
  inputs: JsonObject;
  expected?: string;
  expectedFields?: JsonObject;
  /** The row with the same inputs in the backtest that this one reuses. */
  reusedRow?: number;
}

export interface CheckedFile {
  /** The scenario variant for each template, which the rows were checked against. */
  variants: Variant[];
  columns: BacktestColumn[];
  rows: CheckedRow[];
  /** The stored files that the rows name. */
  inputFiles: FileRef[];
  notes: string[];
  problems: BacktestProblem[];
  problemCount: number;
}

interface CheckDeps {
  catalog: Catalog;
  read: (request: TableRequest) => Table | Promise<Table>;
  findFile: FindFile;
}

/**
 * Converts and compiles every row, and collects the problems. Throws only if the file's rows or
 * columns cannot be identified.
 */
export async function checkFile(
  { catalog, read, findFile }: CheckDeps,
  bytes: Uint8Array,
  options: BacktestOptions,
): Promise<CheckedFile> {
  const { scenarioRef, template, sheet, encoding, doubtful, useDefault } = options;
  const templates = template.length > 0 ? template : [DEFAULT_TEMPLATE];
  const variants = templates.map((templateId) => catalog.variant(scenarioRef, templateId));
  const inputs = listInputs(variants);
  const fields = listExpectedFields(variants);
  const chosen = chosenHeaders([...inputs, ...fields], options);
  const wanted = wantedHeaders([...inputs, ...fields], chosen);
  const table = await read({ bytes, sheet, encoding, doubtful, wanted });
  const columns = matchColumns(table.headers, inputs, chosen, fields);
  const unmatched = findUnmatched(columns, inputs, useDefault);

  const notes = [...table.notes, ...unmatched.notes];
  const scanned = await scanColumns(table, columns, ({ input }) =>
    inputs.filter(({ name }) => name === input).slice(0, 1),
  );
  const scannedFields = await scanColumns(table, columns, ({ expectedField }) =>
    fields.filter(({ field }) => field === expectedField),
  );
  const allScanned = [...scanned, ...scannedFields];
  notes.push(...new Set(allScanned.flatMap(mixedConventionNotes)));
  const fileCells = scanned
    .filter(({ input }) => input.isFile)
    .flatMap(({ index }) => table.rows.map(({ cells }) => cells[index]));
  const stored = await findFiles(fileCells, findFile);
  const file: CheckedFile = {
    variants,
    columns,
    notes,
    inputFiles: [...stored.values()],
    rows: [],
    problems: [],
    problemCount: 0,
  };
  function report(problem: BacktestProblem): void {
    if (++file.problemCount <= MAX_REPORTED_PROBLEMS) file.problems.push(problem);
  }
  const withConventions = <Column extends InputColumn>(column: Column): Column & Conventions => ({
    ...column,
    ...conventionsFor(column, allScanned, options),
  });
  const inputColumns = scanned.map(withConventions);
  const fieldColumns = scannedFields.map(withConventions);
  for (const message of unmatched.problems) report({ message });
  for (const problem of table.problems ?? []) report(problem);
  const mixed = allScanned.filter(({ currencies }) => currencies.size > 1);
  for (const { header, currencies } of new Map(mixed.map((each) => [each.index, each])).values()) {
    const message = `Column ${quote(header)} mixes the currencies ${[...currencies].join(' and ')}.`;
    report({ column: header, message });
  }

  const compile = catalog.compiler();
  const expectedIndex = columns.findIndex(({ isExpected }) => isExpected);
  const decisions = variants.flatMap(({ spec }) => spec.outputs?.expectedDecisionKinds ?? []);
  const rowsWithUnusedFields: number[] = [];
  const warnedRows = new Map<string, number[]>();
  const nonCases = new Set(table.problems?.map(({ row }) => row));
  const inputAt = new Map(allScanned.map(({ index, input }) => [index, input]));
  await forEachYielding(table.rows, (tableRow) => {
    const { row, details } = tableRow;
    if (nonCases.has(row)) return;
    const { rowInputs, rowProblems, warnings } = convertRow(
      tableRow,
      inputColumns,
      useDefault,
      stored,
    );
    const fault = details?.[expectedIndex]?.fault;
    if (fault) rowProblems.push({ column: columns[expectedIndex]?.header, message: fault });
    const label = resultText(tableRow, expectedIndex).trim();
    const expected = label ? normalizeChoice([...new Set(decisions)], label) : undefined;
    const fieldCells = readExpectedFields(tableRow, expected, fieldColumns);
    if (fieldCells.hasUnusedCell) rowsWithUnusedFields.push(row);
    file.rows.push({
      row,
      cells: columns.map((_, i) => resultText(tableRow, i, inputAt.get(i))),
      inputs: rowInputs,
      expected,
      expectedFields: fieldCells.expectedFields,
    });

    // Missing columns and bad cells are already reported, more clearly than the schema would.
    for (const variant of unmatched.problems.length > 0 ? [] : variants) {
      if (rowProblems.length > 0) break;
      try {
        compile(variant, rowRequest(variant.scenario.ref, variant.templateId, row, rowInputs));
      } catch (error) {
        if (!isConveneError(error) || ERRORS_OF_EVERY_ROW.includes(error.code)) throw error;
        const problems = schemaProblems(variant, rowInputs, inputColumns);
        rowProblems.push(...(problems.length > 0 ? problems : [{ message: error.message }]));
      }
    }
    for (const warning of warnings) {
      if (rowProblems.some(({ column }) => column === warning.column)) continue;
      if (!warnedRows.has(warning.label)) warnedRows.set(warning.label, []);
      warnedRows.get(warning.label)?.push(row);
    }
    for (const { column, message } of [...rowProblems, ...fieldCells.problems]) {
      const place = `Row ${row}${column === undefined ? '' : `, column ${quote(column)}`}`;
      report({ row, column, message: `${place}: ${message}` });
    }
  });
  for (const [warning, rows] of warnedRows) notes.push(...rowsNote(warning, rows));
  notes.push(...unknownDecisionNotes(file.rows, decisions));
  if (rowsWithUnusedFields.length > 0) {
    notes.push(
      'Rows with an expected field that their expected outcome does not have, which is not ' +
        `compared: ${rowsWithUnusedFields.length}, such as row ${rowsWithUnusedFields[0]}.`,
    );
  }
  return file;
}

/** A `forEach` that yields regularly, so that a long list does not block the event loop. */
async function forEachYielding<Item>(items: Item[], visit: (item: Item) => void): Promise<void> {
  let lastYieldAt = performance.now();
  for (const item of items) {
    visit(item);
    if (performance.now() - lastYieldAt < YIELD_INTERVAL_MS) continue;
    await yieldToEventLoop();
    lastYieldAt = performance.now();
  }
}

async function scanColumns<Input extends ScenarioInput>(
  table: Table,
  columns: BacktestColumn[],
  inputsOf: (column: BacktestColumn) => Input[],
): Promise<InputColumn<Input>[]> {
  const inputColumns = columns.flatMap((column, index) =>
    inputsOf(column).map((input): InputColumn<Input> => {
      const { header } = column;
      return { index, header, input, seenConventions: new Set(), currencies: new Set() };
    }),
  );
  await forEachYielding(table.rows, ({ cells }) => {
    for (const { index, input, seenConventions, currencies } of inputColumns) {
      const convention = detectConvention(cells[index], input);
      if (convention) seenConventions.add(convention);
      const currency = takesNumbers(input) && currencyOf(cellText(cells[index]));
      if (currency) currencies.add(currency);
    }
  });
  return inputColumns;
}

function schemaProblems(
  { inputRules }: Variant,
  rowInputs: JsonObject,
  inputColumns: InputColumn[],
): BacktestProblem[] {
  return checkInputs(inputRules, rowInputs).findings.map(({ path, message }) => {
    const column = inputColumns.find(({ input }) => input.path.every((key, i) => key === path[i]));
    return { column: column?.header, message: withDateExample(message, column?.input) };
  });
}

function unknownDecisionNotes(rows: CheckedRow[], decisions: string[]): string[] {
  const unknownRows = rows.filter(({ expected }) => expected && !decisions.includes(expected));
  if (!unknownRows[0] || decisions.length === 0) return [];
  return [
    `Rows that expect a decision which the scenario does not list: ${unknownRows.length}, ` +
      `such as ${quote(unknownRows[0].expected)} in row ${unknownRows[0].row}.`,
  ];
}
