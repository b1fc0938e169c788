// Reads every route's query string in the same way, before the route's schema checks the values.
import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { splitAtCommas } from '../../lib/util/text';
import { validate, validationError } from './validate';

type JsonSchema = z.core.JSONSchema.BaseSchema;

interface Parameter {
  /** How the schema takes several values: as an array, as one text with commas, or not at all. */
  list?: 'array' | 'commas';
  /** The values of an enum. */
  allowed: string[];
}

/**
 * Returns a function that parses a request's query. It drops empty values, which a form sends for
 * blank fields, joins repeated values, and reads an enum in any letter case. It refuses a misspelt
 * name, because a filter that is ignored matches everything.
 */
export function createQueryReader(schema: z.ZodType): (query: object) => unknown {
  let parameters: Map<string, Parameter> | undefined;
  return (query) => {
    parameters ??= parametersOf(schema);
    const entries: [string, string | string[]][] = [];
    const errors = [];
    for (const [name, given] of Object.entries(query) as [string, string | string[]][]) {
      const values = [given].flat().filter((value) => value !== '');
      if (values.length === 0) continue;
      const parameter = parameters.get(name);
      const value = parameter ? readValues(values, parameter) : given;
      const meant = parameter ? undefined : misspeltName(name, [...parameters.keys()]);
      const field = `query.${name}`;
      if (meant) errors.push({ field, message: `unknown parameter (did you mean "${meant}"?)` });
      else if (value === undefined) errors.push({ field, message: 'takes one value, not several' });
      else entries.push([name, value]);
    }
    if (errors.length > 0) throw validationError(errors);
    return validate(schema, Object.fromEntries(entries), 'query');
  };
}

function parametersOf(schema: z.ZodType): Map<string, Parameter> {
  const [inputs = {}, outputs = {}] = (['input', 'output'] as const).map(
    (io) => z.toJSONSchema(schema, { io, unrepresentable: 'any' }).properties,
  ) as (Record<string, JsonSchema> | undefined)[];
  return new Map(
    Object.entries(inputs).map(([name, input]): [string, Parameter] => {
      const output = outputs[name] ?? {};
      const takesArray = (input.anyOf ?? [input]).some(({ type }) => type === 'array');
      const allowed = (input.enum ?? (output.items as JsonSchema | undefined)?.enum ?? []).map(
        String,
      );
      if (takesArray) return [name, { list: 'array', allowed }];
      return [name, { list: output.type === 'array' ? 'commas' : undefined, allowed }];
    }),
  );
}

/** Undefined if the values differ and the parameter takes only one. */
function readValues(values: string[], { list, allowed }: Parameter): string | string[] | undefined {
  const spell = (value: string): string =>
    allowed.find((each) => each.toLowerCase() === value.toLowerCase()) ?? value;
  if (list === 'array') return values.map(spell);
  if (list === 'commas') return splitAtCommas(values.join()).map(spell).join();
  const distinct = [...new Set(values.map(spell))];
  return distinct.length === 1 ? distinct[0] : undefined;
}

/**
 * The known name that `name` misspells. Stricter than `nearestName`, which only words a hint:
 * clients send names of their own, and `ts`, `page` and `time` are not `to`, `range` and `type`.
 */
function misspeltName(name: string, known: string[]): string | undefined {
  const lettersOf = (text: string): string => text.toLowerCase().replace(/[^a-z\d]/g, '');
  const sorted = (text: string): string => text.split('').sort().join('');
  const typed = lettersOf(name);
  const matches = known.flatMap((candidate) => {
    const letters = lettersOf(candidate);
    // Two swapped letters count as two edits.
    const allowsTwo = letters.length > 5 || sorted(typed) === sorted(letters);
    const maxEdits = letters.length < 3 ? 0 : allowsTwo ? 2 : 1;
    const edits = distance(typed, letters);
    return edits <= maxEdits ? { candidate, edits } : [];
  });
  return matches.sort((a, b) => a.edits - b.edits)[0]?.candidate;
}
