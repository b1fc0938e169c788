import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { BatchColumn, BatchProblem } from '../records/backtest';
import type { JsonObject } from '../run/json';
import type { Catalog } from '../scenario/catalog';
import { checkInputs } from '../scenario/inputs/resolve';
import { merge, quote } from '../scenario/values';
import { DEFAULT_TEMPLATE, type Variant } from '../scenario/variant';
import { isConveneError } from '../util/errors';
import {
  chosenHeaders,
  gapsIn,
  inputsOf,
  matchColumns,
  wantedHeaders,
  type Input,
} from './columns';
import {
  conventionShownBy,
  convertCell,
  spelledAs,
  takesNumbers,
  type Conventions,
} from './convert';
import { currencyOf } from './notation';
import type { BatchOptions } from './options';
import { cellText, type Table, type TableRequest } from './table';

const MAX_PROBLEMS_KEPT = 100;
const TURN_MS = 10;

export interface CheckedRow {
  row: number;
  cells: string[];
  inputs: JsonObject;
  expected?: string;
}

export interface CheckedFile {
  /** The scenario under each template, as the rows were checked against it. */
  variants: Variant[];
  columns: BatchColumn[];
  rows: CheckedRow[];
  notes: string[];
  problems: BatchProblem[];
  problemCount: number;
}

/** A column that feeds an input, with what its cells show of how it is written. */
interface Feed {
  index: number;
  header: string;
  input: Input;
  shown: Set<string>;
  currencies: Set<string>;
}

/** Converts and compiles every row. Throws only for what keeps it from finding the rows. */
export async function checkFile(
  { catalog, read }: { catalog: Catalog; read: (request: TableRequest) => Promise<Table> },
  bytes: Uint8Array,
  options: BatchOptions,
): Promise<CheckedFile> {
  const { scenarioRef, template, sheet, encoding, useDefault } = options;
  const templates = template.length > 0 ? template : [DEFAULT_TEMPLATE];
  const variants = templates.map((templateId) => catalog.variant(scenarioRef, templateId));
  const inputs = inputsOf(variants);
  const chosen = chosenHeaders(inputs, options);
  const table = await read({ bytes, sheet, encoding, wanted: wantedHeaders(inputs, chosen) });
  const columns = matchColumns(table.headers, inputs, chosen);
  const gaps = gapsIn(columns, inputs, useDefault);

  const notes = [...table.notes, ...gaps.notes];
  const file: CheckedFile = { variants, columns, notes, rows: [], problems: [], problemCount: 0 };
  function report(problem: BatchProblem): void {
    if (++file.problemCount <= MAX_PROBLEMS_KEPT) file.problems.push(problem);
  }
  const surveyed = await survey(table, columns, inputs);
  const feeds = surveyed.map((feed) => ({ ...feed, ...conventionsFor(feed, surveyed, options) }));
  for (const message of gaps.problems) report({ message });
  for (const { header, currencies } of feeds.filter((feed) => feed.currencies.size > 1)) {
    const message = `Column ${quote(header)} mixes the currencies ${[...currencies].join(' and ')}.`;
    report({ column: header, message });
  }

  const compile = catalog.compiler();
  const expectedAt = columns.findIndex(({ isExpected }) => isExpected);
  const decisions = variants.flatMap(({ spec }) => spec.outputs?.expectedDecisionKinds ?? []);
  await inTurns(table.rows, ({ row, cells }) => {
    const { given, faults } = convertRow(cells, feeds, useDefault);
    const label = cellText(cells[expectedAt]).trim();
    const expected = label ? spelledAs([...new Set(decisions)], label) : undefined;
    file.rows.push({
      row,
      cells: columns.map((_, i) => cellText(cells[i])),
      inputs: given,
      expected,
    });

    // What the schema would say of a missing value has been said better already.
    for (const variant of gaps.problems.length > 0 ? [] : variants) {
      if (faults.length > 0) break;
      try {
        compile(variant, { scenarioRef, inputs: given });
      } catch (error) {
        if (!isConveneError(error) || error.code === 'AGENT_NOT_FOUND') throw error;
        const mistakes = schemaFaults(variant, given, feeds);
        faults.push(...(mistakes.length > 0 ? mistakes : [{ message: error.message }]));
      }
    }
    for (const { column, message } of faults) {
      const place = `Row ${row}${column === undefined ? '' : `, column ${quote(column)}`}`;
      report({ row, column, message: `${place}: ${message}` });
    }
  });
  notes.push(...strangeLabels(file.rows, decisions));
  return file;
}

/** Keeps the event loop turning during a long list. */
async function inTurns<Item>(items: Item[], visit: (item: Item) => void): Promise<void> {
  let turnBegan = performance.now();
  for (const item of items) {
    visit(item);
    if (performance.now() - turnBegan < TURN_MS) continue;
    await letOthersRun();
    turnBegan = performance.now();
  }
}

async function survey(table: Table, columns: BatchColumn[], inputs: Input[]): Promise<Feed[]> {
  const feeds = columns.flatMap(({ header, input: name }, index): Feed[] => {
    const input = inputs.find((each) => each.name === name);
    return input ? [{ index, header, input, shown: new Set(), currencies: new Set() }] : [];
  });
  await inTurns(table.rows, ({ cells }) => {
    for (const { index, input, shown, currencies } of feeds) {
      const convention = conventionShownBy(cells[index], input);
      if (convention) shown.add(convention);
      const currency = takesNumbers(input) && currencyOf(cellText(cells[index]));
      if (currency) currencies.add(currency);
    }
  });
  return feeds;
}

/** A flag decides; else the column's own cells, if they agree; else those of the whole file. */
function conventionsFor(feed: Feed, feeds: Feed[], flags: Conventions): Conventions {
  function evident<Name extends string>(...names: Name[]): Name | undefined {
    const own = names.filter((name) => feed.shown.has(name));
    const seen =
      own.length > 0 ? own : names.filter((name) => feeds.some(({ shown }) => shown.has(name)));
    return seen.length === 1 ? seen[0] : undefined;
  }
  return {
    decimal: flags.decimal ?? evident('point', 'comma'),
    dates: flags.dates ?? evident('dmy', 'mdy'),
    percent: flags.percent,
  };
}

function convertRow(
  cells: unknown[],
  feeds: (Feed & Conventions)[],
  useDefault: string[],
): { given: JsonObject; faults: BatchProblem[] } {
  let given: JsonObject = {};
  const faults: BatchProblem[] = [];
  for (const feed of feeds) {
    const { header: column, input } = feed;
    try {
      const value = convertCell(cells[feed.index], input, feed);
      if (value !== undefined) {
        given = merge(
          given,
          input.path.reduceRight<unknown>((inner, key) => ({ [key]: inner }), value),
        );
      } else if (input.isRequired && !useDefault.includes(input.name)) {
        const message = `it is empty, but required; fill it in, or allow its default with --use-default ${input.name}`;
        faults.push({ column, message });
      }
    } catch (error) {
      if (!isConveneError(error)) throw error;
      faults.push({ column, message: error.message });
    }
  }
  return { given, faults };
}

function schemaFaults({ inputRules }: Variant, given: JsonObject, feeds: Feed[]): BatchProblem[] {
  return checkInputs(inputRules, given).findings.map(({ path, message }) => ({
    column: feeds.find(({ input }) => input.path.every((key, i) => key === path[i]))?.header,
    message,
  }));
}

function strangeLabels(rows: CheckedRow[], decisions: string[]): string[] {
  const strange = rows.filter(({ expected }) => expected && !decisions.includes(expected));
  if (!strange[0] || decisions.length === 0) return [];
  return [
    `Rows that expect a decision which the scenario does not list: ${strange.length}, ` +
      `such as ${quote(strange[0].expected)} in row ${strange[0].row}.`,
  ];
}
