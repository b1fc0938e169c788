// Whether one rater is right more often than another on the same rows.
import type { RowRecord } from '../records/row-record';
import type { Comparison } from '../records/scores';
import { agreementOf, countOf, greatestLead, mcNemar } from './statistics';

const SIGNIFICANCE = 0.05;
const SMALL_LEAD = 0.02;

interface Rater {
  /** As it reads in the middle of a sentence. */
  name: string;
  /** For each row. */
  isRight: boolean[];
}

export function compare(first: Rater, second: Rater): Comparison {
  const sideOf = ({ name, isRight }: Rater, other: Rater): Comparison['first'] => ({
    name,
    ...agreementOf(isRight),
    onlyRight: countOf(isRight, (right, row) => right && !other.isRight[row]),
  });
  const sides = { first: sideOf(first, second), second: sideOf(second, first) };
  const pValue = mcNemar(sides.first.onlyRight, sides.second.onlyRight);
  const leader = sides.first.agreed > sides.second.agreed ? 'first' : 'second';
  const result = { rows: first.isRight.length, ...sides, pValue };
  const better = pValue < SIGNIFICANCE ? leader : null;
  return { ...result, better, summary: summarize({ ...result, better }) };
}

function summarize({ rows, first, second, pValue, better }: Omit<Comparison, 'summary'>): string {
  const p = pValue < 0.001 ? 'p < 0.001' : `p = ${pValue.toPrecision(2)}`;
  const figures = `${first.agreed} against ${second.agreed} of ${rows} rows`;
  const subject = first.name.replace(/^the /, 'The ');
  if (better === 'first') return `${subject} beats ${second.name}: ${figures} (${p}).`;
  if (better === 'second') return `${subject} does worse than ${second.name}: ${figures} (${p}).`;
  if (greatestLead(first.onlyRight, second.onlyRight, rows) < SMALL_LEAD)
    return `${subject} is no better than ${second.name}, to within 2 points: ${figures} (${p}).`;
  return (
    `The rows are too few to tell whether ${first.name} beats ${second.name}: ${figures}, ` +
    `and they differ on ${first.onlyRight + second.onlyRight || 'none'} (${p}).`
  );
}

/** Compares two sets of runs on the labelled rows that they share. Undefined if there are none. */
export function compareRuns(
  first: { name: string; rows: RowRecord[] },
  second: { name: string; rows: RowRecord[] },
): Comparison | undefined {
  const others = keyByContent(second.rows);
  const pairs = [...keyByContent(first.rows)].flatMap(([key, row]) => {
    const other = others.get(key);
    return other ? [[row, other] as const] : [];
  });
  if (pairs.length === 0) return undefined;
  const isRight = ({ outcome, expected }: RowRecord): boolean => outcome === expected;
  return compare(
    { name: first.name, isRight: pairs.map(([row]) => isRight(row)) },
    { name: second.name, isRight: pairs.map(([, row]) => isRight(row)) },
  );
}

/** By content and not by position, so that a file may have been sorted or extended in between. */
function keyByContent(rows: RowRecord[]): Map<string, RowRecord> {
  const repeats = new Map<string, number>();
  const labelled = rows.filter(({ expected }) => expected !== undefined);
  return new Map(
    labelled.map((row) => {
      const content = JSON.stringify([row.cells, row.expected]);
      repeats.set(content, (repeats.get(content) ?? 0) + 1);
      return [`${repeats.get(content)} ${content}`, row];
    }),
  );
}
