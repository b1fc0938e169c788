// Tells the recipients in a panel's `review.notify` about a review. The caller stores and retries.
import { reviewOf } from '../approvals/review';
import type { Config } from '../config';
import { whereToSet, type VariableLookup } from '../config/project-env';
import type { NotifyTarget } from '../run/panel/definition';
import { filesOfPlan } from '../run/panel/files';
import { SLACK_RECIPIENT } from '../run/panel/review';
import type { StoredRun } from '../run/record';
import { VARIABLE_REFERENCE } from '../scenario/variables';
import { ConveneError } from '../util/errors';
import { isEmailAddress, mailSettings, sendMail, type MailResult } from './email';
import { createLinkToken, linkUrl } from './link';
import { composeMessage, plainText, type Message, type Occasion } from './message';
import { slackBody } from './slack';

export type { Occasion };

type PreparedNotification =
  | { kind: 'slack'; url: string; body: string }
  | { kind: 'email'; send(signal: AbortSignal): Promise<MailResult> };

/** What a sandbox run shows. It has no link and no secret, and `${NAME}` is not expanded. */
export function previewNotification(
  run: StoredRun,
  targetIndex: number,
  occasion: Occasion,
): { to: string; subject: string; text: string } {
  const target = targetOf(run, targetIndex);
  const message = messageFor(run, occasion);
  const to = 'email' in target ? target.email : withoutSecret(target.slack);
  return { to, subject: message.subject, text: plainText(message) };
}

/**
 * The result holds secrets, so it must not be stored or logged. `id` is the same in every attempt.
 * Throws `INVALID_CONFIG`, naming the variable that is not set or cannot be used.
 */
export function prepareNotification(
  config: Config,
  run: StoredRun,
  targetIndex: number,
  occasion: Occasion,
  { id, variables }: { id: string; variables: VariableLookup },
): PreparedNotification {
  const target = targetOf(run, targetIndex);
  const message = messageFor(run, occasion);
  const publicUrl = config.CONVENE_PUBLIC_URL;
  if (!publicUrl) {
    const advice = `set CONVENE_PUBLIC_URL ${whereToSet('CONVENE_PUBLIC_URL')}`;
    throw new ConveneError('INVALID_CONFIG', `To send a link to the review, ${advice}.`);
  }
  const { runId, requestedAt } = reviewOf(run);
  const tokenFor = (recipient: string): string =>
    createLinkToken(config, { runId, requestedAt, recipient, targetIndex });

  if ('slack' in target) {
    const url = expand(target.slack, variables);
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw unusable(withoutSecret(target.slack), 'an http or https URL');
    const link = linkUrl(publicUrl, tokenFor(SLACK_RECIPIENT));
    return { kind: 'slack', url, body: slackBody(message, link) };
  }
  const settings = mailSettings(config);
  const to = expand(target.email, variables);
  if (!isEmailAddress(to)) throw unusable(target.email, 'one e-mail address');
  const token = tokenFor(to);
  const text = plainText(message, linkUrl(publicUrl, token));
  const mail = { id, to, subject: message.subject, text, secret: token };
  return { kind: 'email', send: (signal) => sendMail(settings, mail, signal) };
}

function targetOf({ header }: StoredRun, index: number): NotifyTarget {
  const target = header.plan.scenario?.panel?.review?.notify[index];
  if (target) return target;
  throw new ConveneError('NOT_FOUND', `Run ${header.runId} has no review.notify[${index}].`);
}

function messageFor(run: StoredRun, occasion: Occasion): Message {
  const files = new Map(filesOfPlan(run.header.plan).map(({ input, file }) => [input, file]));
  return composeMessage(reviewOf(run), files, occasion);
}

/** The path of a Slack webhook's URL is its secret. */
function withoutSecret(url: string): string {
  return url.match(VARIABLE_REFERENCE)?.join(' ') ?? new URL(url).origin;
}

function expand(template: string, variables: VariableLookup): string {
  return template.replace(VARIABLE_REFERENCE, (_, name: string) => {
    const value = variables(name)?.trim();
    if (value) return value;
    const message = `review.notify needs ${name}. Set it ${whereToSet(name)}.`;
    throw new ConveneError('INVALID_CONFIG', message);
  });
}

function unusable(written: string, expected: string): ConveneError {
  return new ConveneError('INVALID_CONFIG', `In review.notify, ${written} must be ${expected}.`);
}
