import type { BatchColumn } from '../records/backtest';
import {
  allowedTypes,
  declaredKeys,
  keywordValues,
  placeOf,
  requiredKeys,
  topOf,
  type SchemaPlace,
} from '../scenario/inputs/schema-walk';
import { quote } from '../scenario/values';
import type { Variant } from '../scenario/variant';
import { didYouMean, nearestName } from '../util/nearest-name';
import type { BatchOptions } from './options';
import { looseKey, unreadable } from './table';

const EXPECTED = 'expected';
const EXPECTED_TITLES = ['expected decision', 'expected outcome'];
/** Ends the walk through a schema that refers to itself. */
const MAX_NESTING = 4;

/** Something that a column can feed. */
export interface Input {
  /** `a.b` for a nested one. */
  name: string;
  path: string[];
  titles: string[];
  types: string[];
  choices: string[];
  isDate: boolean;
  isRequired: boolean;
  /** Whether inputs are declared inside it. */
  isGroup: boolean;
}

const texts = (values: unknown[]): string[] => values.filter((each) => typeof each === 'string');

export function inputsOf(variants: Variant[]): Input[] {
  function within(
    place: SchemaPlace,
    above: string[],
    isRequired: boolean,
    also: string[],
  ): Input[] {
    if (above.length === MAX_NESTING) return [];
    return [...new Set([...declaredKeys(place), ...also])].flatMap((key) => {
      const [here, path] = [placeOf(place, key), [...above, key]];
      const isNeeded = isRequired && requiredKeys(place).includes(key);
      const members = within(here, path, isNeeded, []);
      const input: Input = {
        name: path.join('.'),
        path,
        titles: texts(keywordValues(here, 'title')),
        types: allowedTypes(here),
        choices: texts(keywordValues(here, 'enum')),
        isDate: keywordValues(here, 'format').includes('date'),
        isRequired: isNeeded,
        isGroup: members.length > 0,
      };
      return [input, ...members];
    });
  }
  const undeclared = variants.flatMap(({ inputRules }) => inputRules.alsoKnown);
  return within(topOf(variants[0]!.inputRules.schema.json), [], true, undeclared);
}

/** The `--column` flags, as headers by input. Throws if a flag names no input. */
export function chosenHeaders(inputs: Input[], options: BatchOptions): Map<string, string> {
  const names = [...inputs.map(({ name }) => name), EXPECTED];
  const chosen = new Map(
    options.column.map((pair) => {
      const [, name, header] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
      if (name && header) return [name, header];
      throw unreadable(`--column takes input=Header, not ${quote(pair)}.`);
    }),
  );
  const unknown = [...chosen.keys(), ...options.useDefault].find((name) => !names.includes(name));
  if (unknown === undefined) return chosen;
  throw unreadable(`The scenario has no input ${quote(unknown)}${didYouMean(unknown, names)}.`);
}

export function wantedHeaders(inputs: Input[], chosen: Map<string, string>): string[] {
  return [...inputs.flatMap(({ name, titles }) => [name, ...titles]), ...chosen.values(), EXPECTED];
}

/** Gives each input its column: the one chosen, else one with its name, else one with its title. */
export function matchColumns(
  headers: string[],
  inputs: Input[],
  chosen: Map<string, string>,
): BatchColumn[] {
  const targets: Pick<Input, 'name' | 'titles'>[] = inputs.some(({ name }) => name === EXPECTED)
    ? inputs
    : [...inputs, { name: EXPECTED, titles: EXPECTED_TITLES }];
  const fed = new Map<number, (typeof targets)[number]>();
  const exactly = (name: string): string => name;

  function claim(namesOf: (target: (typeof targets)[number]) => string[], key = looseKey): void {
    for (const target of targets.filter((each) => ![...fed.values()].includes(each))) {
      const keys = namesOf(target).map(key);
      const found = [...headers.keys()].filter(
        (i) => !fed.has(i) && keys.includes(key(headers[i]!)),
      );
      if (found.length === 1) fed.set(found[0]!, target);
      if (found.length < 2) continue;
      const rivals = found.map((i) => `${i + 1} (${quote(headers[i])})`).join(' and ');
      throw unreadable(
        `Columns ${rivals} could each be ${quote(target.name)}. ` +
          `Rename one, or choose with --column ${target.name}=HEADER.`,
      );
    }
  }

  for (const key of [exactly, looseKey]) claim(({ name }) => texts([chosen.get(name)]), key);
  for (const [name, header] of chosen) {
    if ([...fed.values()].some((target) => target.name === name)) continue;
    throw unreadable(
      `--column ${name}: no column is called ${quote(header)}${didYouMean(header, headers)}.`,
    );
  }
  for (const key of [exactly, looseKey]) claim(({ name }) => [name], key);
  claim(({ titles }) => titles);

  return headers.map((header, i) => {
    const target = fed.get(i);
    const input = inputs.find((each) => each === target)?.name;
    return { header, input, isExpected: target !== undefined && input === undefined };
  });
}

/** Names every input that the file leaves out, and every column that feeds none. */
export function gapsIn(
  columns: BatchColumn[],
  inputs: Input[],
  useDefault: string[],
): { problems: string[]; notes: string[] } {
  const fed = inputs.filter(({ name }) => columns.some(({ input }) => input === name));
  const spare = columns.flatMap(({ header, input, isExpected }) =>
    input || isExpected ? [] : header || [],
  );
  if (fed.length === 0) {
    throw unreadable(
      `No column is named as an input. The file has ${spare.slice(0, 20).map(quote).join(', ')}; ` +
        `the scenario takes ${inputs.map(({ name }) => name).join(', ') || 'none'}. ` +
        'Rename the columns, or use --column input=Header.',
    );
  }
  const overlaps = (a: Input, b: Input): boolean =>
    a.path.every((key, i) => (b.path[i] ?? key) === key);
  const absent = inputs.filter((input) => !fed.some((each) => overlaps(each, input)));
  const refused = absent.filter(
    ({ name, isRequired }) =>
      isRequired && !useDefault.some((each) => `${name}.`.startsWith(`${each}.`)),
  );
  const defaulted = absent.filter((input) => !input.isGroup && !refused.includes(input));
  const note = (what: string, names: string[]): string[] =>
    names.length > 0 ? [`${what}: ${names.join(', ')}.`] : [];
  return {
    problems: refused.map(
      ({ name }) =>
        `The required input ${quote(name)} has no column. Name one with ` +
        `--column ${quote(`${name}=${nearestName(name, spare) ?? 'HEADER'}`)}, ` +
        `or allow its default with --use-default ${name}.`,
    ),
    notes: [
      ...note(
        'Inputs with no column, left to their defaults',
        defaulted.map(({ name }) => name),
      ),
      ...note('Columns that feed no input, kept in the result', spare.map(quote)),
    ],
  };
}
