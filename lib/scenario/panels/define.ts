// Turns a panel file whose shape is valid into what a run pins.
import { isObject } from '../../run/json';
import type { OutcomeDefinition, PanelDefinition } from '../../run/panel/definition';
import { defaultQuorum } from '../../run/panel/tally';
import { compileInputSchema, type InputSchema } from '../inputs/schema';
import { errorIn, isError, prefixPaths, warningIn, type Finding, type Problem } from '../problem';
import { nearestNode } from '../reading/document';
import type { Tree } from '../reading/yaml-tree';
import { quote } from '../values';
import { checkActions, defineActions } from './actions';
import { checkBar, checkReferences } from './check-panel';
import type { PanelFile } from './format';
import { loadPanelPolicy } from './guard-policy';
import { checkReview, defineReview } from './review';
import { checkNoPlaceholder, defineSeat, type PanelSource } from './seats';
import { defineTools } from './tools';
import { isFileInput, schemaOfValues } from './typed-values';

const MAX_OUTCOME_CHARS = 100;

/** A backtest stores this as JSON. */
export interface Panel {
  definition: PanelDefinition;
  /** With its `{{ CEL }}` still to be filled. */
  title?: string;
  /** The seats as the file writes them. */
  seatEntries?: PanelFile['seats'];
  /** Whether the file leaves the quorum to follow from the number of seats. */
  hasDefaultQuorum?: boolean;
}

/** `panel` and `inputSchema` are usable only if no finding or problem is an error. */
export function definePanel(
  value: PanelFile,
  tree: Tree,
  source: PanelSource,
): { panel: Panel; inputSchema?: InputSchema; findings: Finding[]; problems: Problem[] } {
  const { question, title, rules = [], decide = {}, budget, review, then } = value;
  const inputs = value.inputs
    ? schemaOfValues(value.inputs, 'inputs')
    : compileInputSchema({ type: 'object' });
  const { outcomes, findings: outcomeFindings } = defineOutcomes(
    value.outcomes,
    nearestNode(tree, ['outcomes']),
  );
  const problems: Problem[] = [];
  const seats = Object.entries(value.seats).map(([name, entry]) => {
    const { seat, findings } = defineSeat(name, entry, { question, outcomes }, source);
    if (seat?.kind === 'model' && entry.tools !== undefined) {
      const base = ['seats', name, 'tools'];
      const defined = defineTools(nearestNode(tree, base), base, entry.maxToolCalls, source);
      seat.tools = defined.tools;
      problems.push(...defined.problems);
    }
    return { seat, findings: prefixPaths('seats', prefixPaths(name, findings)) };
  });
  const definedSeats = seats.flatMap(({ seat }) => seat ?? []);
  const guarded = { seats: definedSeats, inputs: value.inputs && Object.keys(value.inputs) };
  const guard = loadPanelPolicy(value.guardPolicy, guarded, source);
  const definition: PanelDefinition = {
    question,
    outcomes,
    rules,
    seats: definedSeats,
    decide: {
      by: decide.by ?? 'majority',
      otherwise: decide.otherwise,
      quorum: decide.quorum ?? defaultQuorum(seats.length),
      rounds: decide.rounds ?? 1,
      ask: decide.ask ?? 'all',
    },
    fileInputs: Object.entries(value.inputs ?? {}).flatMap(([name, entry]) =>
      isFileInput(entry) ? name : [],
    ),
    budgetUsd: budget?.usd,
    guardPolicy: guard.text,
    review: review && defineReview(review),
    actions: then && defineActions(then),
  };

  // A check is skipped if what it builds on has errors, which it would only repeat.
  const inputSchema = inputs.schema?.json ?? {};
  const references = outcomeFindings.some(isError)
    ? undefined
    : [
        ...checkReferences(definition, title, inputSchema),
        ...prefixPaths('review', checkReview(review ?? {}, outcomes, inputSchema)),
        ...prefixPaths('then', checkActions(then ?? {}, outcomes, inputSchema)),
      ];
  const canCount = references && !references.some(isError) && seats.every(({ seat }) => seat);
  const findings = [
    ...checkNoPlaceholder('question', question),
    ...checkNotEmpty(tree),
    ...guard.findings,
    ...prefixPaths('inputs', inputs.findings),
    ...prefixPaths('outcomes', outcomeFindings),
    ...seats.flatMap((seat) => seat.findings),
    ...(references ?? []),
    ...(canCount ? checkBar(definition) : []),
  ];
  return {
    panel: { definition, title, seatEntries: value.seats, hasDefaultQuorum: !decide.quorum },
    inputSchema: inputs.schema,
    findings,
    problems: [...problems, ...guard.problems],
  };
}

/** An empty key counts as absent, which here would quietly turn a check off. */
function checkNotEmpty({ children }: Tree): Finding[] {
  const advice = {
    review: 'write "review: {}" to review every case',
    guardPolicy: 'name a .cedar file',
  };
  return Object.entries(advice)
    .filter(([key]) => children?.get(key)?.value === null)
    .map(([key, text]) => errorIn([key], `${key} is empty; ${text}`));
}

function defineOutcomes(
  given: PanelFile['outcomes'],
  { children = new Map() }: Tree,
): { outcomes: OutcomeDefinition[]; findings: Finding[] } {
  const outcomes: OutcomeDefinition[] = [];
  // The tree has the file's order, which an object loses for names such as "2".
  const findings = [...children].flatMap(([key, node]: [string | number, Tree]) => {
    const name = Array.isArray(given) ? given[Number(key)]! : String(key).trim();
    const entry = Array.isArray(given) ? undefined : given[key];
    const { description, fields = {} } = isObject(entry) ? entry : { description: entry };
    const typed = Object.keys(fields).length > 0 ? schemaOfValues(fields, 'fields') : undefined;
    const nameFindings = checkOutcomeName(name, Array.isArray(given) ? node.value : name, outcomes);
    outcomes.push({ name, description: description ?? undefined, fields: typed?.schema?.json });
    return prefixPaths(key, [
      ...nameFindings,
      ...checkNoPlaceholder('description', description ?? ''),
      ...prefixPaths('fields', typed?.findings ?? []),
    ]);
  });
  return { outcomes, findings };
}

function checkOutcomeName(name: string, parsed: unknown, earlier: OutcomeDefinition[]): Finding[] {
  if (name === '' || name.length > MAX_OUTCOME_CHARS || /[\p{Cc}\p{Surrogate}]/u.test(name)) {
    const rule = `one line of 1 to ${MAX_OUTCOME_CHARS} characters`;
    return [errorIn([], `an outcome's name must be ${rule}, not ${quote(name)}`)];
  }
  if (/^(null|~)$/i.test(name))
    return [errorIn([], `an outcome cannot be named "${name}": null is how a seat abstains`)];
  if (earlier.some((each) => each.name === name))
    return [errorIn([], `the outcome "${name}" is listed twice`)];
  if (typeof parsed === 'string') return [];
  const message = `YAML reads ${name} as a ${typeof parsed}; the outcome is the text "${name}", so put it in quotes`;
  return [warningIn([], message)];
}
