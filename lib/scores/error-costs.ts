// What each kind of mistake costs, as `--errors EXPECTED:DECIDED=COST` gives it.
import { unknownName } from '../scenario/panels/check-decision';
import { ConveneError } from '../util/errors';

/** `decided` is null if no outcome was reached. */
export type ErrorCost = (expected: string, decided: string | null) => number;

const ANY = '*';
const DEFAULT_COST = 1;

/** An entry without `*` goes before one with it. Among equals, the later one counts. */
export function parseErrorCosts(entries: string[], outcomes: string[]): ErrorCost {
  const wildcards = ({ expected, decided }: Rule): number =>
    Number(expected === ANY) + Number(decided === ANY);
  const rules = entries
    .flatMap((entry) => entry.split(/(?<==[\d.]+),/))
    .map((entry) => parseRule(entry.trim(), [...outcomes, ANY]))
    .reverse()
    .sort((a, b) => wildcards(a) - wildcards(b));
  return (expected, decided) => {
    if (expected === decided) return 0;
    const rule = rules.find(
      (each) => [ANY, expected].includes(each.expected) && [ANY, decided].includes(each.decided),
    );
    return rule?.cost ?? DEFAULT_COST;
  };
}

interface Rule {
  expected: string;
  decided: string;
  cost: number;
}

function parseRule(entry: string, names: string[]): Rule {
  const invalid = (problem: string): ConveneError =>
    new ConveneError('VALIDATION_ERROR', `errors: in "${entry}", ${problem}.`);
  const [, pair, cost] = /^(.+:.+)=(\d{1,12}(?:\.\d+)?)$/s.exec(entry) ?? [];
  if (!pair) throw invalid('write EXPECTED:DECIDED=COST, such as escalate:refund=20 or *:refund=5');
  // An outcome's name may hold a colon too.
  const splits = [...pair.matchAll(/:/g)].map(({ index }) => [
    pair.slice(0, index),
    pair.slice(index + 1),
  ]);
  const split = splits.find((sides) => sides.every((name) => names.includes(name)));
  if (!split)
    throw invalid(splits[0]!.map((name) => unknownName('outcome', name, names)).find(Boolean)!);
  const [expected = '', decided = ''] = split;
  if (expected === decided && expected !== ANY)
    throw invalid('the two are the same, which is no mistake');
  return { expected, decided, cost: Number(cost) };
}
