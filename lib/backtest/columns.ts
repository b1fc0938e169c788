import type { BacktestColumn } from '../records/backtest';
import type { JsonObject } from '../run/json';
import { isFileSchema } from '../run/panel/files';
import {
  allowedTypes,
  childSchemaNode,
  declaredKeys,
  keywordValues,
  requiredKeys,
  rootSchemaNode,
  type SchemaNode,
} from '../scenario/inputs/schema-walk';
import { quote } from '../scenario/values';
import type { Variant } from '../scenario/variant';
import { didYouMean, nearestName } from '../util/nearest-name';
import { misspeltHeader } from './misspelt-header';
import type { BacktestOptions } from './options';
import { invalidFile, looseKey } from './table';

const EXPECTED = 'expected';
const EXPECTED_TITLES = ['expected decision', 'expected outcome'];
/** Ends the walk through a schema that refers to itself. */
const MAX_NESTING = 4;

/** A scenario input that a column can supply. */
export interface ScenarioInput {
  /** A nested input has a dotted name, such as `a.b`. */
  name: string;
  path: string[];
  titles: string[];
  types: string[];
  choices: string[];
  /** The schema's `format`, such as `date`. */
  format?: string;
  isFile: boolean;
  isRequired: boolean;
  /** True if the input is an object with nested inputs. */
  isGroup: boolean;
}

/** A field of an outcome, whose expected value a column such as `expected.amount` can hold. */
export interface ExpectedField extends ScenarioInput {
  outcome: string;
  field: string;
  /** The schema of all the outcome's fields. */
  schema: JsonObject;
}

const onlyStrings = (values: unknown[]): string[] =>
  values.filter((other) => typeof other === 'string');

function describeInput(node: SchemaNode, path: string[]): ScenarioInput {
  return {
    name: path.join('.'),
    path,
    titles: onlyStrings(keywordValues(node, 'title')),
    types: allowedTypes(node),
    choices: onlyStrings(keywordValues(node, 'enum')),
    format: onlyStrings(keywordValues(node, 'format'))[0],
    isFile: node.schemas.some(isFileSchema),
    isRequired: false,
    isGroup: false,
  };
}

export function listInputs(variants: Variant[]): ScenarioInput[] {
  function collect(
    place: SchemaNode,
    parentPath: string[],
    isRequired: boolean,
    extraKeys: string[],
  ): ScenarioInput[] {
    if (parentPath.length === MAX_NESTING) return [];
    return [...new Set([...declaredKeys(place), ...extraKeys])].flatMap((key) => {
      const [child, path] = [childSchemaNode(place, key), [...parentPath, key]];
      const isChildRequired = isRequired && requiredKeys(place).includes(key);
      const input = describeInput(child, path);
      const members = input.isFile ? [] : collect(child, path, isChildRequired, []);
      return [{ ...input, isRequired: isChildRequired, isGroup: members.length > 0 }, ...members];
    });
  }
  const undeclared = variants.flatMap(({ inputRules }) => inputRules.alsoKnown);
  return collect(rootSchemaNode(variants[0]!.inputRules.schema.json), [], true, undeclared);
}

/** One entry for each field of each outcome. Empty for a pack. */
export function listExpectedFields([variant]: Variant[]): ExpectedField[] {
  const outcomes = variant?.panel?.definition.outcomes ?? [];
  return outcomes.flatMap(({ name: outcome, fields: schema }) => {
    if (!schema) return [];
    const root = rootSchemaNode(schema);
    return declaredKeys(root).map((field) => {
      const input = describeInput(childSchemaNode(root, field), [EXPECTED, field]);
      const titles = input.titles.map((title) => `${EXPECTED} ${title}`);
      return { ...input, titles, outcome, field, schema };
    });
  });
}

/** Parses the `--column` flags into headers by input name. Throws for an unknown input. */
export function chosenHeaders(
  inputs: ScenarioInput[],
  options: BacktestOptions,
): Map<string, string> {
  const names = [...inputs.map(({ name }) => name), EXPECTED];
  const chosen = new Map(
    options.column.map((pair) => {
      const [, name, header] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
      if (name && header) return [name, header];
      throw invalidFile(`--column takes input=Header, not ${quote(pair)}.`);
    }),
  );
  const unknown = [...chosen.keys(), ...options.useDefault].find((name) => !names.includes(name));
  if (unknown === undefined) return chosen;
  throw invalidFile(`The scenario has no input ${quote(unknown)}${didYouMean(unknown, names)}.`);
}

export function wantedHeaders(inputs: ScenarioInput[], chosen: Map<string, string>): string[] {
  return [...inputs.flatMap(({ name, titles }) => [name, ...titles]), ...chosen.values(), EXPECTED];
}

/** Matches each input to a column: by `--column` flag, else by input name, else by title. */
export function matchColumns(
  headers: string[],
  inputs: ScenarioInput[],
  chosen: Map<string, string>,
  fields: ExpectedField[],
): BacktestColumn[] {
  const distinctFields = new Map(fields.map((field) => [field.name, field])).values();
  const targets: Pick<ScenarioInput, 'name' | 'titles'>[] = inputs.some(
    ({ name }) => name === EXPECTED,
  )
    ? inputs
    : [...inputs, { name: EXPECTED, titles: EXPECTED_TITLES }, ...distinctFields];
  const matched = new Map<number, (typeof targets)[number]>();
  const exactKey = (name: string): string => name;

  function matchBy(namesOf: (target: (typeof targets)[number]) => string[], key = looseKey): void {
    for (const target of targets.filter((other) => ![...matched.values()].includes(other))) {
      const keys = namesOf(target).map(key);
      const found = [...headers.keys()].filter(
        (i) => !matched.has(i) && keys.includes(key(headers[i]!)),
      );
      if (found.length === 1) matched.set(found[0]!, target);
      if (found.length < 2) continue;
      const candidates = found.map((i) => `${i + 1} (${quote(headers[i])})`).join(' and ');
      throw invalidFile(
        `Columns ${candidates} could each be ${quote(target.name)}. ` +
          `Rename one, or choose with --column ${target.name}=HEADER.`,
      );
    }
  }

  for (const key of [exactKey, looseKey])
    matchBy(({ name }) => onlyStrings([chosen.get(name)]), key);
  for (const [name, header] of chosen) {
    if ([...matched.values()].some((target) => target.name === name)) continue;
    throw invalidFile(
      `--column ${name}: no column is called ${quote(header)}${didYouMean(header, headers)}.`,
    );
  }
  for (const key of [exactKey, looseKey]) matchBy(({ name }) => [name], key);
  matchBy(({ titles }) => titles);

  return headers.map((header, i) => {
    const target = matched.get(i);
    const input = inputs.find((other) => other === target)?.name;
    const expectedField = fields.find((other) => other === target)?.field;
    return { header, input, isExpected: !input && target?.name === EXPECTED, expectedField };
  });
}

/** Reports every input that has no column, and every column that matches no input. */
export function findUnmatched(
  columns: BacktestColumn[],
  inputs: ScenarioInput[],
  useDefault: string[],
): { problems: string[]; notes: string[] } {
  const matched = inputs.filter(({ name }) => columns.some(({ input }) => input === name));
  const unusedHeaders = columns.flatMap(({ header, input, isExpected, expectedField }) =>
    input || isExpected || expectedField ? [] : header || [],
  );
  if (matched.length === 0) {
    throw invalidFile(
      `No column is named as an input. The file has ${unusedHeaders.slice(0, 20).map(quote).join(', ')}; ` +
        `the scenario takes ${inputs.map(({ name }) => name).join(', ') || 'none'}. ` +
        'Rename the columns, or use --column input=Header.',
    );
  }
  const overlaps = (a: ScenarioInput, b: ScenarioInput): boolean =>
    a.path.every((key, i) => (b.path[i] ?? key) === key);
  const absent = inputs.filter((input) => !matched.some((other) => overlaps(other, input)));
  const unsettled = absent.filter(
    ({ name }) => !useDefault.some((other) => `${name}.`.startsWith(`${other}.`)),
  );
  const missingRequired = unsettled.filter(({ isRequired }) => isRequired);
  const misspelt = unsettled.flatMap(({ name, titles, isRequired }) => {
    const header = isRequired ? undefined : misspeltHeader([name, ...titles], unusedHeaders);
    return header === undefined ? [] : [{ name, header }];
  });
  const refused = [...missingRequired, ...misspelt].map(({ name }) => name);
  const defaulted = absent.filter(({ name, isGroup }) => !isGroup && !refused.includes(name));
  const note = (label: string, names: string[]): string[] =>
    names.length > 0 ? [`${label}: ${names.join(', ')}.`] : [];
  return {
    problems: [
      ...missingRequired.map(
        ({ name }) =>
          `The required input ${quote(name)} has no column. Name one with ` +
          `--column ${quote(`${name}=${nearestName(name, unusedHeaders) ?? 'HEADER'}`)}, ` +
          `or allow its default with --use-default ${name}.`,
      ),
      ...misspelt.map(
        ({ name, header }) =>
          `Column ${quote(header)} feeds no input (did you mean ${quote(name)}?). ` +
          `Read it with --column ${quote(`${name}=${header}`)}, ` +
          `or allow the default with --use-default ${name}.`,
      ),
    ],
    notes: [
      ...note(
        'Inputs with no column, left to their defaults',
        defaulted.map(({ name }) => name),
      ),
      ...note('Columns that feed no input, kept in the result', unusedHeaders.map(quote)),
    ],
  };
}
