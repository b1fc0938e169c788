// Reads a label back with the backtest's own reader, to refuse a file that would alter a value.
import {
  listExpectedFields,
  listInputs,
  matchColumns,
  type ExpectedField,
  type ScenarioInput,
} from '../backtest/columns';
import { convertCell } from '../backtest/convert';
import { convertFileCell } from '../backtest/file-cells';
import { readTable } from '../backtest/read-table';
import type { Cell } from '../backtest/table';
import type { JsonObject } from '../run/json';
import { isFileRef } from '../run/panel/files';
import { checkInputs } from '../scenario/inputs/resolve';
import { checkFields } from '../scenario/panels/answer';
import { quote } from '../scenario/values';
import type { Variant } from '../scenario/variant';
import { ConveneError, isConveneError } from '../util/errors';
import {
  fieldColumn,
  isUnsafeInCsv,
  labelHeader,
  labelLine,
  OUTCOME_COLUMN,
  RUN_COLUMN,
  valuesOf,
  type Label,
  type LabelFormat,
} from './label-file';

/** The panel as a backtest would read a file for it today. */
export interface LabelReader {
  variant: Variant;
  inputs: ScenarioInput[];
  fields: ExpectedField[];
}

export function labelReaderOf(variant: Variant): LabelReader {
  return { variant, inputs: listInputs([variant]), fields: listExpectedFields([variant]) };
}

/** Throws if two columns have one name, or if a backtest would give a column to another input. */
export function checkColumns({ inputs, fields }: LabelReader, columns: string[]): void {
  const repeated = columns.find((column, i) => columns.indexOf(column) < i);
  const isOwnColumn = (header: string): boolean =>
    header === RUN_COLUMN || header.split('.')[0] === OUTCOME_COLUMN;
  const taken =
    repeated ??
    matchColumns(columns, inputs, new Map(), fields).find(
      ({ header, input }) => isOwnColumn(header) && input !== undefined,
    )?.input;
  if (taken === undefined) return;
  const message = `The input ${quote(taken)} is named like a column that the export adds. Rename it.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

/** Throws if a backtest would not get the label's values back from its line. */
export function checkLabel(reader: LabelReader, format: LabelFormat, label: Label): void {
  const targets = targetsOf(reader, label);
  const values = valuesOf(label);
  if (areReadBack(format, values, targets)) return;

  for (const [column, value] of Object.entries(values)) {
    const alone = { [RUN_COLUMN]: label.runId, [column]: value };
    if (areReadBack(format, alone, targets)) continue;
    const subject = `${quote(column)} is ${quote(value)}`;
    const fitsJson = format === 'csv' && areReadBack('jsonl', alone, targets);
    const problem = fitsJson
      ? 'CSV cannot carry unchanged and safely. Export JSON Lines: --out FILE.jsonl, or format=jsonl.'
      : 'a backtest would read as another value, in either format. Give it a type that allows it.';
    throw refusal(label, `${subject}, which ${problem}`);
  }
  throw refusal(label, 'the inputs cannot be read back together.');
}

function refusal({ runId }: Label, message: string): ConveneError {
  return new ConveneError('VALIDATION_ERROR', `In run ${runId}, ${message}`, {
    metadata: { runId },
  });
}

/** By column, what converts its cell. A value that today's panel would refuse has no entry. */
function targetsOf(
  { variant, inputs, fields }: LabelReader,
  label: Label,
): Map<string, ScenarioInput> {
  const refused = checkInputs(variant.inputRules, label.inputs).findings.map(({ path }) => path[0]);
  const ownInputs = inputs.filter(({ path }) => path.length === 1 && !refused.includes(path[0]));
  const ownFields = fields.filter(
    ({ outcome, field, schema }) =>
      outcome === label.outcome &&
      !checkFields(schema, label.fields).some(({ path }) => path[0] === field),
  );
  return new Map([
    ...ownInputs.map((input) => [input.name, input] as const),
    ...ownFields.map((input) => [fieldColumn(input.field), input] as const),
  ]);
}

function areReadBack(
  format: LabelFormat,
  values: JsonObject,
  targets: Map<string, ScenarioInput>,
): boolean {
  const columns = Object.keys(values);
  if (format === 'csv' && Object.entries(values).flat().some(isUnsafeInCsv)) return false;
  const bytes = Buffer.from(labelHeader(format, columns) + labelLine(format, columns, values));
  try {
    const { headers, rows } = readTable({ bytes, wanted: columns });
    return columns.every(
      (column, i) =>
        headers[i] === column &&
        !rows[0]?.details?.[i]?.fault &&
        isSameValue(rows[0]?.cells[i], values[column], targets.get(column)),
    );
  } catch (error) {
    if (isConveneError(error)) return false;
    throw error;
  }
}

function isSameValue(cell: Cell, value: unknown, target?: ScenarioInput): boolean {
  // Any other value is written as JSON, which reading a cell does not alter.
  if (!target) return typeof value !== 'string' || cell === value;
  return JSON.stringify(convert(cell, value, target)) === JSON.stringify(value);
}

function convert(cell: Cell, value: unknown, target: ScenarioInput): unknown {
  if (!target.isFile || !isFileRef(value)) return convertCell(cell, target, {});
  // A run's files are stored for as long as the run is.
  const { sha256, mediaType, size } = value;
  return convertFileCell(cell, new Map([[sha256, { sha256, mediaType, size }]]));
}
