// A panel file's `review`: its definition, and its mistakes.
import { z } from 'zod';
import type { JsonObject } from '../../run/json';
import type { NotifyTarget, OutcomeDefinition, ReviewDefinition } from '../../run/panel/definition';
import { SLACK_RECIPIENT } from '../../run/panel/review';
import { durationMs } from '../../util/duration';
import { requiredKeys, rootSchemaNode } from '../inputs/schema-walk';
import { errorIn, warningIn, type Finding } from '../problem';
import { quote } from '../values';
import { checkExpression } from './check-expression';
import { under, unknownOutcome } from './check-panel';
import type { PanelFile } from './format';

type ReviewEntry = NonNullable<PanelFile['review']>;
type RecipientEntry = NonNullable<ReviewEntry['notify']>[number];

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
    ...notify.flatMap((entry, i) => under(['notify', i], checkRecipient(entry, by))),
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

function checkRecipient({ slack, email }: RecipientEntry, by: string[] | undefined): Finding[] {
  const address = slack ?? email;
  if (address === undefined || (slack !== undefined && email !== undefined))
    return [errorIn([], 'a recipient must have either "slack" or "email"')];
  const hasVariable = address.includes('${');
  if (email && !hasVariable && !z.regexes.html5Email.test(email))
    return [errorIn(['email'], `email must be one address, not ${quote(email)}`)];
  if (slack && !hasVariable && !z.url({ protocol: /^https?$/ }).safeParse(slack).success)
    return [errorIn(['slack'], 'slack must be the URL of an incoming webhook, or ${NAME}')];

  const findings: Finding[] = [];
  if (slack && !hasVariable) {
    const advice = 'write it as ${NAME}, or it is stored with every run';
    findings.push(warningIn(['slack'], `a webhook's URL is a secret; ${advice}`));
  }
  const recipient = email ?? SLACK_RECIPIENT;
  if (by && !by.includes(recipient)) {
    const advice = `add ${quote(recipient)} to "by" if it should`;
    findings.push(
      warningIn([], `this recipient's link shows the case but cannot answer; ${advice}`),
    );
  }
  return findings;
}
