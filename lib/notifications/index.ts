// Tells the recipients in a `notify` about a review or a ballot. The caller stores and retries.
import type { BallotCase } from '../approvals/ballot-case';
import { reviewOf } from '../approvals/review';
import type { Config } from '../config';
import { whereToSet, type VariableLookup } from '../config/project-env';
import { filesOfPlan } from '../run/panel/files';
import { SLACK_RECIPIENT } from '../run/panel/review';
import { recipientsOf, type Recipient } from '../run/plan';
import type { StoredRun } from '../run/record';
import { VARIABLE_REFERENCE } from '../scenario/variables';
import { ConveneError } from '../util/errors';
import { isEmailAddress, mailSettings, sendMail, type MailResult } from './email';
import { createLinkToken, linkUrl, requestedAtOf } from './link';
import {
  composeBallotMessage,
  composeReviewMessage,
  plainText,
  type Message,
  type Occasion,
} from './message';
import { slackBody } from './slack';

/** Why a review's recipient is told, or the case of a ballot. */
export type Topic = Occasion | BallotCase;

type PreparedNotification =
  | { kind: 'slack'; url: string; body: string }
  | { kind: 'email'; send(signal: AbortSignal): Promise<MailResult> };

/** What a sandbox run shows. It has no link and no secret, and `${NAME}` is not expanded. */
export function previewNotification(
  run: StoredRun,
  targetIndex: number,
  topic: Topic,
): { to: string; subject: string; text: string } {
  const { target } = getRecipient(run, targetIndex);
  const message = messageFor(run, topic);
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
  topic: Topic,
  { id, variables }: { id: string; variables: VariableLookup },
): PreparedNotification {
  const { target, seat } = getRecipient(run, targetIndex);
  const place = seat ? `the notify of "${seat.participantId}"` : 'review.notify';
  const message = messageFor(run, topic);
  const publicUrl = config.CONVENE_PUBLIC_URL;
  if (!publicUrl) {
    const advice = `set CONVENE_PUBLIC_URL ${whereToSet('CONVENE_PUBLIC_URL')}`;
    throw new ConveneError(
      'INVALID_CONFIG',
      `To send a link to the ${seat ? 'ballot' : 'review'}, ${advice}.`,
    );
  }
  const { runId } = run.header;
  const requestedAt = requestedAtOf(run, seat)!;
  const tokenFor = (recipient: string): string =>
    createLinkToken(config, { runId, requestedAt, recipient, targetIndex });

  if ('slack' in target) {
    const url = expand(place, target.slack, variables);
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw unusable(place, withoutSecret(target.slack), 'an http or https URL');
    const link = linkUrl(publicUrl, tokenFor(SLACK_RECIPIENT));
    return { kind: 'slack', url, body: slackBody(message, link) };
  }
  const settings = mailSettings(config);
  const to = expand(place, target.email, variables);
  if (!isEmailAddress(to)) throw unusable(place, target.email, 'one e-mail address');
  const token = tokenFor(to);
  const text = plainText(message, linkUrl(publicUrl, token));
  const mail = { id, to, subject: message.subject, text, secret: token };
  return { kind: 'email', send: (signal) => sendMail(settings, mail, signal) };
}

export function getRecipient({ header }: StoredRun, index: number): Recipient {
  const recipient = recipientsOf(header.plan)[index];
  if (recipient) return recipient;
  throw new ConveneError('NOT_FOUND', `Run ${header.runId} has no recipient ${index}.`);
}

function messageFor(run: StoredRun, topic: Topic): Message {
  if (typeof topic !== 'string') return composeBallotMessage(topic);
  const files = new Map(filesOfPlan(run.header.plan).map(({ input, file }) => [input, file]));
  return composeReviewMessage(reviewOf(run), files, topic);
}

/** The path of a Slack webhook's URL is its secret. */
function withoutSecret(url: string): string {
  return url.match(VARIABLE_REFERENCE)?.join(' ') ?? new URL(url).origin;
}

function expand(place: string, template: string, variables: VariableLookup): string {
  return template.replace(VARIABLE_REFERENCE, (_, name: string) => {
    const value = variables(name)?.trim();
    if (value) return value;
    const message = `In ${place}, a recipient needs ${name}. Set it ${whereToSet(name)}.`;
    throw new ConveneError('INVALID_CONFIG', message);
  });
}

function unusable(place: string, written: string, expected: string): ConveneError {
  return new ConveneError('INVALID_CONFIG', `In ${place}, ${written} must be ${expected}.`);
}
