// cron-parser refuses a range that wraps around, such as SAT-SUN, and a value that two entries of a
// list share. So each field is written out as a list of numbers before it is parsed.

interface Field {
  min: number;
  max: number;
  /** The number of distinct values. Sunday is both 0 and 7. */
  size: number;
  /** The names of the values, from `min`. */
  names?: string[];
}

const MONTHS =
  'january february march april may june july august september october november december';
const WEEKDAYS = 'sunday monday tuesday wednesday thursday friday saturday';

const FIELDS: Field[] = [
  { min: 0, max: 59, size: 60 },
  { min: 0, max: 23, size: 24 },
  { min: 1, max: 31, size: 31 },
  { min: 1, max: 12, size: 12, names: MONTHS.split(' ') },
  { min: 0, max: 7, size: 7, names: WEEKDAYS.split(' ') },
];

/** Expands five fields. An invalid entry is kept as it is, for the parser to report. */
export function expandCronFields(fields: string[]): string[] {
  return fields.map((text, index) => {
    // A lone `*` in a day field differs from a list of every day: it defers to the other day field.
    if (text === '*' || text === '?') return text;
    const entries = text.split(',');
    const values = entries.flatMap(
      (entry) => valuesOf(entry, FIELDS[index]!)?.map(String) ?? entry,
    );
    return [...new Set(values)].join();
  });
}

function valuesOf(entry: string, field: Field): number[] | undefined {
  const match = /^(?:[*?]|(\w+)(?:-(\w+))?)(?:\/(\d+))?$/.exec(entry);
  if (!match) return undefined;
  const [, from, to, stepText] = match;
  const { min, max, size } = field;
  const first = from === undefined ? min : numberOf(from, field);
  const isSingle = from !== undefined && stepText === undefined;
  const last = to === undefined ? (isSingle ? first : max) : numberOf(to, field);
  const step = Number(stepText ?? 1);
  if (first === undefined || last === undefined || step === 0) return undefined;

  const end = last < first ? last + size : last;
  const values = [];
  for (let value = first; value <= end; value += step) values.push(min + ((value - min) % size));
  return values;
}

/** Reads a number, or a name of three letters or more. Undefined if the field has no such value. */
function numberOf(text: string, { min, max, names = [] }: Field): number | undefined {
  if (/^\d+$/.test(text))
    return Number(text) >= min && Number(text) <= max ? Number(text) : undefined;
  const index = names.findIndex((name) => text.length >= 3 && name.startsWith(text.toLowerCase()));
  return index < 0 ? undefined : min + index;
}
