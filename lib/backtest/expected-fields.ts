// Reads the columns such as `expected.amount`, which hold a field of the expected outcome.
import type { BacktestColumn, BacktestProblem } from '../records/backtest';
import type { JsonObject } from '../run/json';
import { checkFields } from '../scenario/panels/answer';
import { isConveneError } from '../util/errors';
import type { ExpectedField } from './columns';
import { convertCell, withDateExample, type Conventions } from './convert';
import type { Row } from './table';

export type FieldColumn = Pick<BacktestColumn, 'header'> &
  Conventions & { index: number; input: ExpectedField };

interface ReadFields {
  expectedFields?: JsonObject;
  problems: BacktestProblem[];
  /** Whether a cell holds a field that the row's expected outcome does not have. */
  hasUnusedCell: boolean;
}

/** `columns` has an entry for each column and each outcome that has its field. */
export function readExpectedFields(
  { cells, details }: Row,
  expected: string | undefined,
  columns: FieldColumn[],
): ReadFields {
  const own = columns.filter(({ input }) => input.outcome === expected);
  const entries: [string, unknown][] = [];
  const problems: BacktestProblem[] = [];
  for (const fieldColumn of own) {
    const { index, header: column, input } = fieldColumn;
    try {
      const value = convertCell(cells[index], input, fieldColumn, details?.[index]);
      if (value === undefined) continue;
      entries.push([input.field, value]);
      // The row need not give the outcome's other fields.
      for (const { path, message } of checkFields(input.schema, { [input.field]: value }))
        if (path[0] === input.field)
          problems.push({ column, message: withDateExample(message, input) });
    } catch (error) {
      if (!isConveneError(error)) throw error;
      problems.push({ column, message: error.message });
    }
  }
  return {
    expectedFields: entries.length > 0 ? Object.fromEntries(entries) : undefined,
    problems,
    hasUnusedCell: columns.some(
      ({ index }) => (cells[index] ?? null) !== null && !own.some((each) => each.index === index),
    ),
  };
}
