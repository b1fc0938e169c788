import type { RunHeader } from '../../run/header';
import { isObject, type JsonObject } from '../../run/json';
import type { Answer, Rule } from '../../run/panel/definition';
import type { PanelResult, Recommendation } from '../../run/panel/result';
import { ConveneError } from '../../util/errors';
import { shorten } from '../../util/text';
import { entriesOf, mapValues, quote, type Path } from '../values';
import { celEvaluator, celMessage } from './cel';

interface RuleVariables {
  inputs: JsonObject;
  /** Default: 1. */
  round?: number;
  /** Default: none. */
  peers?: Answer[];
}

type Evaluate = (source: string) => unknown;

/**
 * Unlike a scenario's placeholder, an expression may contain braces. An unclosed one matches with no
 * source, or the search would start again at each `{{`.
 */
const PLACEHOLDER = /\{\{(?:(.*?)\}\}(?!\})|.*)/gs;

/**
 * The answer of the first rule that holds. Its fields are not checked: `parseAnswer` does that.
 * Throws `COMPILATION_ERROR` for a rule that cannot be evaluated.
 */
export function applyRules(
  rules: Rule[],
  { inputs, round = 1, peers = [] }: RuleVariables,
): Answer | undefined {
  if (rules.length === 0) return undefined;
  const evaluate = celEvaluator({ inputs, round, peers });
  for (const [i, { when, outcome, reason, fields }] of rules.entries()) {
    const name = `${i + 1}${when === undefined ? '' : ` (${shorten(when.trim(), 200)})`}`;
    try {
      const holds = when === undefined || evaluate(when);
      if (holds === false) continue;
      if (holds !== true) throw new Error(`"when" must be true or false, not ${quote(holds)}`);
      return {
        outcome,
        reason: reason === undefined ? `Rule ${name} holds.` : fillText(reason, evaluate),
        ...(fields && { fields: fillValue(fields, evaluate) as JsonObject }),
      };
    } catch (cause) {
      const message = `rule ${name} cannot be evaluated: ${celMessage(cause)}`;
      throw new ConveneError('COMPILATION_ERROR', message, { cause });
    }
  }
  return undefined;
}

/** Fills each `{{ CEL }}` in one pass, so that inserted text is never expanded. */
export function fillText(text: string, evaluate: Evaluate): string {
  return text.replace(PLACEHOLDER, (match, source?: string) => {
    if (source === undefined) return match;
    const value = evaluate(source);
    return typeof value === 'string' ? value : JSON.stringify(value);
  });
}

/** A placeholder that is the whole string keeps its value's type. */
function fillValue(value: unknown, evaluate: Evaluate): unknown {
  if (Array.isArray(value)) return value.map((item) => fillValue(item, evaluate));
  if (isObject(value)) return mapValues(value, (each) => fillValue(each, evaluate));
  if (typeof value !== 'string') return value;
  const [first] = value.matchAll(PLACEHOLDER);
  const source = first?.[0] === value.trim() ? first[1] : undefined;
  return source === undefined ? fillText(value, evaluate) : evaluate(source);
}

/** What the expressions of `review` and `then` see. */
export function decisionVariables(
  { runId, plan }: RunHeader,
  decision: Recommendation | PanelResult,
): object {
  const { inputs, title } = plan.scenario!;
  return { inputs, decision, run: { id: runId, title } };
}

/** The source and position of each `{{ CEL }}` in a value. */
export function expressionsIn(value: unknown, path: Path = []): { source: string; path: Path }[] {
  if (typeof value !== 'string')
    return entriesOf(value).flatMap(([key, each]) => expressionsIn(each, [...path, key]));
  return [...value.matchAll(PLACEHOLDER)].flatMap(([, source]) =>
    source === undefined ? [] : { source, path },
  );
}
