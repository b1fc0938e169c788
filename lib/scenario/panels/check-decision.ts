// Finds misspellings in what an expression reads of `decision` and `run`. One in `review.when` would
// otherwise let cases pass without their review.
import type { ASTNode } from '@marcbachmann/cel-js';
import type { OutcomeDefinition } from '../../run/panel/definition';
import { BASES } from '../../run/panel/result';
import { didYouMean } from '../../util/nearest-name';
import { declaredKeys, rootSchemaNode } from '../inputs/schema-walk';
import { quote } from '../values';
import { pathFrom, textOf } from './cel-nodes';

const DECISION_KEYS = ['outcome', 'fields', 'basis', 'reason', 'rounds', 'seats', 'review'];
const RUN_KEYS = ['id', 'title'];

/** Undefined if `name` is known. */
export function unknownName(what: string, name: string, known: string[]): string | undefined {
  if (known.includes(name)) return undefined;
  const hint = didYouMean(name, known) || ` (known: ${known.join(', ') || 'none'})`;
  return `unknown ${what} ${quote(name)}${hint}`;
}

/** `outcomes` is undefined in a place that has no decision yet. */
export function findDecisionMistake(
  nodes: ASTNode[],
  outcomes: OutcomeDefinition[] | undefined,
): string | undefined {
  if (!outcomes) {
    const variable = nodes.find(({ op, args }) => op === 'id' && /^(decision|run)$/.test(args));
    return variable && `only review and then have ${quote(variable.args)}`;
  }
  return nodes
    .flatMap((node) => [checkRead(node, outcomes), ...checkComparison(node, outcomes)])
    .find(Boolean);
}

function checkRead(node: ASTNode, outcomes: OutcomeDefinition[]): string | undefined {
  const [runKey] = pathFrom('run', node) ?? [];
  if (runKey !== undefined) return unknownName('key of run', runKey, RUN_KEYS);
  const [key, field] = pathFrom('decision', node) ?? [];
  if (key !== 'fields' || field === undefined)
    return key && unknownName('key of decision', key, DECISION_KEYS);
  const fields = outcomes.flatMap((each) => declaredKeys(rootSchemaNode(each.fields ?? {})));
  return unknownName('field', field, [...new Set(fields)]);
}

function checkComparison(node: ASTNode, outcomes: OutcomeDefinition[]): (string | undefined)[] {
  if (node.op !== '==' && node.op !== '!=' && node.op !== 'in') return [];
  const keys = node.args.map((side) => pathFrom('decision', side)?.join('.'));
  const texts = node.args
    .flatMap((side) => (side.op === 'list' ? side.args : side))
    .flatMap((each) => textOf(each) ?? []);
  const names = outcomes.map(({ name }) => name);
  if (keys.includes('outcome')) return texts.map((text) => unknownName('outcome', text, names));
  return keys.includes('basis') ? texts.map((text) => unknownName('basis', text, [...BASES])) : [];
}
