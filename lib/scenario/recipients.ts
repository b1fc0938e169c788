// The `notify` of a panel file's review and of a person's seat: its shape, and its mistakes.
import { z } from 'zod';
import { SLACK_RECIPIENT } from '../run/panel/review';
import { errorIn, warningIn, type Finding } from './problem';
import { quote } from './values';
import { textWithVariables, VARIABLE_REFERENCE } from './variables';

const MAX_RECIPIENTS = 20;
const ONE_VARIABLE = new RegExp(`^${VARIABLE_REFERENCE.source}$`);

const recipientSchema = z.object({
  slack: textWithVariables.optional().describe('The URL of an incoming webhook, as ${NAME}.'),
  email: textWithVariables.optional().describe('One address.'),
});

export const reviewNotifySchema = z.array(recipientSchema).max(MAX_RECIPIENTS);

/** The default message would quote the value, which may be a webhook's URL. */
const unquoted = (message: string) => ({
  error: ({ code }: { code: string }) => (code === 'invalid_type' ? message : undefined),
});

/** A written URL is refused with the file, because the API serves participants uncompiled too. */
const seatRecipientSchema = z
  .object(
    {
      ...recipientSchema.shape,
      slack: z
        .string()
        .regex(ONE_VARIABLE, "must be one ${NAME}, because a webhook's URL is a secret")
        .optional()
        .describe('The URL of an incoming webhook, as ${NAME}.'),
    },
    unquoted('must be a map with "slack" or "email"'),
  )
  .refine(({ slack, email }) => (slack ?? email) !== undefined, 'must have "slack" or "email"');

export const seatNotifySchema = z
  .array(seatRecipientSchema, unquoted('must be a list'))
  .max(MAX_RECIPIENTS);

/** `allowed` lists who may answer, and `allowedKey` is that list's key in the file. */
export function checkRecipient(
  { slack, email }: z.infer<typeof recipientSchema>,
  allowed: (string | undefined)[] | undefined,
  allowedKey: 'by' | 'allowedKeys',
): Finding[] {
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
  if (allowed && !allowed.includes(recipient)) {
    const advice = `add ${quote(recipient)} to "${allowedKey}" if it should`;
    findings.push(
      warningIn([], `this recipient's link shows the case but cannot answer; ${advice}`),
    );
  }
  return findings;
}
