// Finds the mistakes in a CEL expression that show without running it.
import type { ASTNode } from '@marcbachmann/cel-js';
import type { JsonObject } from '../../run/json';
import type { OutcomeDefinition } from '../../run/panel/definition';
import { didYouMean, nearestName } from '../../util/nearest-name';
import {
  childSchemaNode,
  declaredKeys,
  isUndeclared,
  requiredKeys,
  rootSchemaNode,
} from '../inputs/schema-walk';
import { errorIn, warningIn, type Finding } from '../problem';
import { quote, valueAt } from '../values';
import { celMessage, parseCel } from './cel';
import { descendants, pathFrom, textOf } from './cel-nodes';
import { findDecisionMistake } from './check-decision';

export interface ExpressionScope {
  inputSchema: JsonObject;
  /** Set in a seat's rules, which also have `round` and `peers`. */
  seat?: { name: string; sees?: string[] };
  /** Set in `review` and `then`, which also have `decision` and `run`: what it may be. */
  outcomes?: OutcomeDefinition[];
  /**
   * The inputs whose presence has been tested, which `checkExpression` adds to. Without it, reading
   * an optional input gets no warning.
   */
  tested?: Set<string>;
}

const VARIABLES = ['inputs', 'round', 'peers', 'decision', 'run'];

export function checkExpression(
  source: string,
  scope: ExpressionScope,
  isCondition = false,
): Finding[] {
  const failure = (cause: string): Finding[] => [
    errorIn([], `in ${quote(source.trim())}: ${cause}`),
  ];
  if (isCondition && source.startsWith('{{')) return failure('write a condition without {{ }}');
  let program;
  try {
    program = parseCel(source);
  } catch (error) {
    return failure(`syntax error: ${celMessage(error)}${syntaxHint(source)}`);
  }
  const { error, type } = program.check();
  if (error?.code === 'unknown_variable')
    return failure(unknownVariable(String(error.node?.args), scope));
  if (error) return failure(celMessage(error));
  if (isCondition && type !== 'bool' && type !== 'dyn')
    return failure('a condition must be true or false');

  const nodes = descendants(program.ast);
  const seatVariable = nodes.find(({ op, args }) => op === 'id' && /^(round|peers)$/.test(args));
  if (seatVariable && !scope.seat)
    return failure(`only a seat's rules have ${quote(seatVariable.args)}`);
  const decisionMistake = findDecisionMistake(nodes, scope.outcomes);
  if (decisionMistake) return failure(decisionMistake);
  for (const name of nodes.flatMap(testedInput)) scope.tested?.add(name);
  const reads = [...nodes.map(inputPath), ...nodes.map(testedInput)];
  return reads.flatMap((keys) => (keys?.length ? checkRead(keys, scope) : []));
}

function syntaxHint(source: string): string {
  if (/\b(and|or|not)\b/i.test(source)) return ' (CEL writes &&, || and !)';
  return /[^=!<>]=[^=]/.test(source) ? ' (compare with ==)' : '';
}

function unknownVariable(name: string, { inputSchema }: ExpressionScope): string {
  const names = declaredKeys(rootSchemaNode(inputSchema));
  const input = nearestName(name, names);
  const withHyphen = names.find((each) => each.split('-').slice(1).includes(name));
  const hint =
    (withHyphen && ` (did you mean inputs['${withHyphen}']?)`) ??
    (input && ` (did you mean "inputs.${input}"?)`) ??
    (didYouMean(name, VARIABLES) || '; put text in quotes, and write an input as inputs.name');
  return `unknown name "${name}"${hint}`;
}

function checkRead(keys: string[], { inputSchema, seat, tested }: ExpressionScope): Finding[] {
  const root = rootSchemaNode(inputSchema);
  let node = root;
  for (const [i, key] of keys.entries()) {
    if (isUndeclared(node, key)) return [unknownInput(keys.slice(0, i + 1), declaredKeys(node))];
    node = childSchemaNode(node, key);
  }
  const [name = ''] = keys;
  if (seat?.sees && !seat.sees.includes(name))
    return [errorIn([], `seat "${seat.name}" does not see the input "${name}"; add it to "sees"`)];
  const isOptional =
    declaredKeys(root).includes(name) &&
    !requiredKeys(root).includes(name) &&
    valueAt(inputSchema, ['properties', name, 'default']) === undefined;
  if (!isOptional || !tested || tested.has(name)) return [];
  const advice = `the rule fails without it; test has(inputs.${name}) first`;
  return [warningIn([], `the input "${name}" is optional, and ${advice}`)];
}

export function unknownInput(keys: string[], known: string[]): Finding {
  const hint = didYouMean(keys.at(-1)!, known) || ` (known: ${known.join(', ') || 'none'})`;
  return errorIn([], `unknown input "${keys.join('.')}"${hint}`);
}

const inputPath = (node: ASTNode): string[] | undefined => pathFrom('inputs', node);

/** The input in `has(inputs.a)` or `'a' in inputs`, as a list of one or none. */
function testedInput(node: ASTNode): string[] {
  if (node.op === 'call' && node.args[0] === 'has')
    return inputPath(node.args[1][0]!)?.slice(0, 1) ?? [];
  const isInInputs = node.op === 'in' && inputPath(node.args[1])?.length === 0;
  const name = isInInputs ? textOf(node.args[0]) : undefined;
  return name === undefined ? [] : [name];
}
