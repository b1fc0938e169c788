// A panel file's `review`: its definition, and its mistakes.
import type { JsonObject } from '../../run/json';
import type { NotifyTarget, OutcomeDefinition, ReviewDefinition } from '../../run/panel/definition';
import { durationMs } from '../../util/duration';
import { requiredKeys, rootSchemaNode } from '../inputs/schema-walk';
import { errorIn, warningIn, type Finding } from '../problem';
import { checkRecipient } from '../recipients';
import { checkExpression } from './check-expression';
import { under, unknownOutcome } from './check-panel';
import type { PanelFile } from './format';

type ReviewEntry = NonNullable<PanelFile['review']>;

const DEFAULT_WITHIN = '3d';

export function defineReview({ within, notify = [], ...rest }: ReviewEntry): ReviewDefinition {
  return {
    ...rest,
    withinMs: durationMs(within ?? DEFAULT_WITHIN),
    notify: notify as NotifyTarget[],
  };
}

export function checkReview(
  { when, onTimeout, by, notify = [] }: ReviewEntry,
  outcomes: OutcomeDefinition[],
  inputSchema: JsonObject,
): Finding[] {
  const scope = { inputSchema, outcomes, tested: new Set<string>() };
  return [
    ...(when === undefined ? [] : under(['when'], checkExpression(when, scope, true))),
    ...(onTimeout === undefined ? [] : under(['onTimeout'], checkOnTimeout(onTimeout, outcomes))),
    ...notify.flatMap((entry, i) => under(['notify', i], checkRecipient(entry, by, 'by'))),
  ];
}

function checkOnTimeout(name: string, outcomes: OutcomeDefinition[]): Finding[] {
  const chosen = outcomes.find((each) => each.name === name);
  if (!chosen) return [errorIn([], unknownOutcome(name, outcomes))];
  const required = requiredKeys(rootSchemaNode(chosen.fields ?? {}));
  if (required.length === 0) return [];
  const why = `"${name}" requires the fields: ${required.join(', ')}`;
  return [warningIn([], `a timeout fails the run unless the panel also chose "${name}": ${why}`)];
}
