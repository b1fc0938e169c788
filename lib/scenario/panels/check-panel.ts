// Checks a panel's parts against each other.
import type { JsonObject } from '../../run/json';
import type {
  OutcomeDefinition,
  PanelDefinition,
  Rule,
  SeatDefinition,
} from '../../run/panel/definition';
import { tally } from '../../run/panel/tally';
import { didYouMean } from '../../util/nearest-name';
import {
  declaredKeys,
  isUndeclared,
  requiredKeys,
  rootSchemaNode,
  withDefaults,
} from '../inputs/schema-walk';
import { errorIn, warningIn, type Finding } from '../problem';
import { quote, valueAt, type Path } from '../values';
import { checkFields } from './answer';
import { unknownName } from './check-decision';
import { checkExpression, unknownInput, type ExpressionScope } from './check-expression';
import { expressionsIn } from './rules';

export const under = (base: Path, findings: Finding[]): Finding[] =>
  findings.map((finding) => ({ ...finding, path: [...base, ...finding.path] }));

export function checkReferences(
  { rules, seats, outcomes, decide }: PanelDefinition,
  title: string | undefined,
  inputSchema: JsonObject,
): Finding[] {
  return [
    ...checkPlaceholders({ title }, { inputSchema }),
    ...under(['rules'], checkRules(rules, outcomes, { inputSchema, tested: new Set() })),
    ...seats.flatMap((seat) => under(['seats', seat.name], checkSeat(seat, outcomes, inputSchema))),
    ...under(['decide', 'otherwise'], checkOtherwise(decide.otherwise, outcomes)),
  ];
}

export function checkPlaceholders(value: object, scope: ExpressionScope): Finding[] {
  return expressionsIn(value).flatMap(({ source, path }) =>
    under(path, checkExpression(source, scope)),
  );
}

function checkSeat(
  seat: SeatDefinition,
  outcomes: OutcomeDefinition[],
  inputSchema: JsonObject,
): Finding[] {
  const root = rootSchemaNode(inputSchema);
  const unknown = (seat.sees ?? []).flatMap((name, i) =>
    isUndeclared(root, name) ? under(['sees', i], [unknownInput([name], declaredKeys(root))]) : [],
  );
  if (seat.kind !== 'rules') return unknown;
  const scope = { inputSchema, seat, tested: new Set<string>() };
  return [...unknown, ...under(['rules'], checkRules(seat.rules, outcomes, scope))];
}

function checkRules(
  rules: Rule[],
  outcomes: OutcomeDefinition[],
  scope: ExpressionScope,
): Finding[] {
  return rules.flatMap((rule, i) => {
    const { when, reason, fields } = rule;
    return under(
      [i],
      [
        ...(when === undefined ? [] : under(['when'], checkExpression(when, scope, true))),
        ...checkPlaceholders({ reason, fields }, scope),
        ...checkRuleAnswer(rule, outcomes, scope),
        ...checkReachable(rule, rules.slice(0, i), scope),
      ],
    );
  });
}

const alwaysHolds = ({ when = 'true' }: Rule): boolean => when === 'true';

function checkReachable(rule: Rule, earlier: Rule[], { seat }: ExpressionScope): Finding[] {
  const unreachable = (why: string): string => `this rule is never reached: ${why}`;
  const always = earlier.findIndex(alwaysHolds);
  if (always !== -1) return [errorIn([], unreachable(`rule ${always + 1} always holds`))];
  const same = earlier.findIndex(({ when }) => when === rule.when);
  if (same !== -1) return [warningIn([], unreachable(`rule ${same + 1} has the same condition`))];
  return !seat && alwaysHolds(rule)
    ? [warningIn([], 'this rule always holds, so no seat is ever asked')]
    : [];
}

export function unknownOutcome(name: string, outcomes: OutcomeDefinition[]): string {
  const names = outcomes.map((each) => each.name);
  return unknownName('outcome', name, names)!;
}

function checkRuleAnswer(
  { outcome, fields = {} }: Rule,
  outcomes: OutcomeDefinition[],
  { seat }: ExpressionScope,
): Finding[] {
  if (outcome === null && !seat)
    return [errorIn(['outcome'], "outcome is empty; only a seat's rule may abstain")];
  const chosen = outcomes.find(({ name }) => name === outcome);
  if (outcome !== null && !chosen) return [errorIn(['outcome'], unknownOutcome(outcome, outcomes))];

  const schema = chosen?.fields ?? {};
  const node = rootSchemaNode(schema);
  const known = declaredKeys(node);
  const unknown = Object.keys(fields)
    .filter((name) => !known.includes(name))
    .map((name) =>
      errorIn([name], `outcome ${quote(outcome)} has no field "${name}"${didYouMean(name, known)}`),
    );
  // A value with an expression in it is checked when the rule is applied.
  const invalid = checkFields(schema, withDefaults(node, fields) as JsonObject)
    .filter(({ path }) => path.length === 0 || expressionsIn(valueAt(fields, path)).length === 0)
    .map(({ path, message }) => errorIn(path, `for the outcome ${quote(outcome)}, ${message}`));
  return under(['fields'], unknown.length > 0 ? unknown : invalid);
}

function checkOtherwise(otherwise: string | undefined, outcomes: OutcomeDefinition[]): Finding[] {
  if (otherwise === undefined) return [];
  const chosen = outcomes.find(({ name }) => name === otherwise);
  if (!chosen) return [errorIn([], unknownOutcome(otherwise, outcomes))];
  const required = requiredKeys(rootSchemaNode(chosen.fields ?? {}));
  if (required.length === 0) return [];
  const why = `perhaps no seat chose it, and it requires the fields: ${required.join(', ')}`;
  return [errorIn([], `otherwise cannot be "${otherwise}": ${why}`)];
}

/** Finds a bar that no vote can reach. */
export function checkBar(panel: PanelDefinition): Finding[] {
  const { seats, outcomes, decide } = panel;
  if (decide.quorum > seats.length) {
    const message = `quorum is ${decide.quorum}, but the panel has ${seats.length} seat(s)`;
    return [errorIn(['decide', 'quorum'], message)];
  }
  if (!outcomes.some(({ name }) => canWin(panel, name))) {
    const why = "the seats' rules have no outcome that enough of them can choose";
    return [errorIn(['seats'], `no vote can reach the bar (${decide.by}): ${why}`)];
  }
  return checkRoundedShare(panel);
}

function canWin(panel: PanelDefinition, outcome: string): boolean {
  const votes = panel.seats.map((seat) => {
    const canChoose = seat.kind !== 'rules' || seat.rules.some((rule) => rule.outcome === outcome);
    const vote = canChoose
      ? ({ status: 'answered', outcome } as const)
      : ({ status: 'abstained', outcome: null } as const);
    return [seat.name, vote] as const;
  });
  const result = tally(panel, new Map(votes));
  return 'basis' in result && result.basis === 'vote';
}

/** Two seats of three are less than 0.67. */
function checkRoundedShare({ seats, decide: { by } }: PanelDefinition): Finding[] {
  if (typeof by !== 'number' || seats.some(({ weight }) => weight !== seats[0]?.weight)) return [];
  const count = Math.floor(by * seats.length);
  const share = count / seats.length;
  if (count === 0 || share >= by || by - share > 0.005) return [];
  const advice = `write ${Math.floor(share * 100) / 100} if they should be enough`;
  const message = `${count} of ${seats.length} seats are just short of ${by}; ${advice}`;
  return [warningIn(['decide', 'by'], message)];
}
