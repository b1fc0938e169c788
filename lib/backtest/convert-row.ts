import type { BacktestProblem } from '../records/backtest';
import type { JsonObject } from '../run/json';
import type { FileRef } from '../run/panel/definition';
import { merge, quote } from '../scenario/values';
import { isConveneError } from '../util/errors';
import type { ScenarioInput } from './columns';
import { cellWarnings, convertCell, takesShownText, type Conventions } from './convert';
import { convertFileCell } from './file-cells';
import { cellText, type Row } from './table';

/** A column that supplies an input, with the notations and currencies found in its cells. */
export interface InputColumn<Input = ScenarioInput> {
  index: number;
  header: string;
  input: Input;
  seenConventions: Set<string>;
  currencies: Set<string>;
}

interface ConvertedRow {
  rowInputs: JsonObject;
  rowProblems: BacktestProblem[];
  /** The notes that this row counts towards. */
  warnings: { column: string; label: string }[];
}

/**
 * Uses the flag if given, else the column's cells if they agree, else the whole file's cells, else
 * the decimal mark that makes an integer column's cells whole.
 */
export function conventionsFor(
  inputColumn: InputColumn,
  inputColumns: InputColumn[],
  flags: Conventions,
): Conventions {
  function infer<Name extends string>(...names: Name[]): Name | undefined {
    const inColumn = names.filter((name) => inputColumn.seenConventions.has(name));
    const seen =
      inColumn.length > 0
        ? inColumn
        : names.filter((name) =>
            inputColumns.some(({ seenConventions }) => seenConventions.has(name)),
          );
    return seen.length === 1 ? seen[0] : undefined;
  }
  const marks = ['point', 'comma'] as const;
  const wholeMarks = marks.filter((mark) => inputColumn.seenConventions.has(`whole-${mark}`));
  const shownMark = flags.decimal ?? infer(...marks);
  return {
    isDecimalAssumed: shownMark === undefined,
    decimal: shownMark ?? (wholeMarks.length === 1 ? wholeMarks[0] : undefined),
    dates: flags.dates ?? infer('dmy', 'mdy'),
    percent: flags.percent,
  };
}

/** Notes a column whose cells disagree on the date order or the decimal mark. */
export function mixedConventionNotes({ header, seenConventions }: InputColumn): string[] {
  const note = (conventions: string[], what: string): string[] =>
    conventions.every((name) => seenConventions.has(name))
      ? [`Column ${quote(header)} mixes ${what}.`]
      : [];
  return [
    ...note(['dmy', 'mdy'], 'dates with the day first and dates with the month first'),
    ...note(['point', 'comma'], 'decimal points and decimal commas'),
  ];
}

export function convertRow(
  { cells, details, shortWidth = Infinity }: Row,
  inputColumns: (InputColumn & Conventions)[],
  useDefault: string[],
  storedFiles: Map<string, FileRef>,
): ConvertedRow {
  const converted: ConvertedRow = { rowInputs: {}, rowProblems: [], warnings: [] };
  for (const inputColumn of inputColumns) {
    const { header: column, input, index } = inputColumn;
    try {
      const [cell, detail] = [cells[index], details?.[index]];
      const value =
        input.isFile && !detail?.fault
          ? convertFileCell(cell, storedFiles)
          : convertCell(cell, input, inputColumn, detail);
      if (value !== undefined) {
        converted.rowInputs = merge(
          converted.rowInputs,
          input.path.reduceRight<unknown>((inner, key) => ({ [key]: inner }), value),
        );
        for (const warning of cellWarnings(cell, value, input, inputColumn))
          converted.warnings.push({ column, label: `${warning}, in column ${quote(column)}` });
      } else if ((input.isRequired || index >= shortWidth) && !useDefault.includes(input.name)) {
        const cause =
          index >= shortWidth
            ? 'the row has too few cells, and ends before this one; add the missing cells'
            : 'it is empty, but required; fill it in';
        const message = `${cause}, or allow its default with --use-default ${input.name}`;
        converted.rowProblems.push({ column, message });
      }
    } catch (error) {
      if (!isConveneError(error)) throw error;
      converted.rowProblems.push({ column, message: error.message });
    }
  }
  return converted;
}

/** A cell as the result repeats it: what it shows, unless its input takes the stored value. */
export function resultText({ cells, details }: Row, index: number, input?: ScenarioInput): string {
  const shown = !input || takesShownText(input) ? details?.[index]?.shown : undefined;
  return shown ?? cellText(cells[index]);
}
