// A person's review of a panel's result: its events, and what follows from them.
import type { RunEvent } from '../event';
import type { JsonObject } from '../json';
import { note, type Note } from '../observation';
import type { PanelResult, Recommendation } from './result';

/** In place of `panel.tallied`. Its data is a `ReviewRequest`. */
export const REVIEW_REQUESTED = 'review.requested';
export const REVIEW_REMINDED = 'review.reminded';
/** Its data is a `ReviewAnswer`. */
export const REVIEW_ANSWERED = 'review.answered';
export const REVIEW_TIMED_OUT = 'review.timed_out';

/** Stands for the reviewer wherever a waiting person's `participantId` is listed. */
export const REVIEWER = 'reviewer';

/** Who a link in a Slack message stands for. A link in an e-mail stands for its address. */
export const SLACK_RECIPIENT = 'slack';

export interface Choice {
  outcome: string;
  fields: JsonObject;
}

export interface ReviewRequest extends Recommendation {
  expiresAt: string;
  /** The decision if nobody answers in time. Absent: the run then fails. */
  onTimeout?: Choice;
}

export interface ReviewAnswer extends Choice {
  /** Tells a caller whether its own answer was the first. */
  answerId: string;
  reason: string;
  /** The name of an API key, or the recipient of a link. */
  by: string;
  via: 'key' | 'link';
  requestId?: string;
}

export interface ReviewProgress extends ReviewRequest {
  requestedAt: string;
  remindedAt?: string;
  /** When it was answered, timed out, or its run ended. */
  endedAt?: string;
  answer?: ReviewAnswer;
  hasTimedOut?: true;
}

export function isReviewOpen(
  review: ReviewProgress | undefined,
): review is ReviewProgress & { endedAt: undefined } {
  return review !== undefined && review.endedAt === undefined;
}

/** A run has each of these events at most once. */
export function reviewNote(runId: string, type: string, data: object = {}): Note {
  const key = 'answerId' in data ? `${type} ${String(data.answerId)}` : type;
  return note(key, { type, subject: { kind: 'run', id: runId }, data: { ...data } });
}

/** False for an event that comes too late, such as a second answer. True for any other type. */
export function fitsReview(review: ReviewProgress | undefined, { event, at }: Note): boolean {
  switch (event.type) {
    case REVIEW_REQUESTED:
      return review === undefined;
    case REVIEW_TIMED_OUT:
      return isReviewOpen(review);
    case REVIEW_REMINDED:
    case REVIEW_ANSWERED:
      return isReviewOpen(review) && at <= review.expiresAt;
    default:
      return true;
  }
}

export function reviewAfter(
  review: ReviewProgress | undefined,
  { type, data, ts }: RunEvent,
  hasRunEnded: boolean,
): ReviewProgress | undefined {
  if (type === REVIEW_REQUESTED) return { ...(data as unknown as ReviewRequest), requestedAt: ts };
  if (!isReviewOpen(review)) return review;
  switch (type) {
    case REVIEW_REMINDED:
      return { ...review, remindedAt: ts };
    case REVIEW_ANSWERED:
      return { ...review, endedAt: ts, answer: data as unknown as ReviewAnswer };
    case REVIEW_TIMED_OUT:
      return { ...review, endedAt: ts, hasTimedOut: true };
    default:
      return hasRunEnded ? { ...review, endedAt: ts } : review;
  }
}

/** The result to commit. Undefined while the review is open, and if it ended without an outcome. */
export function reviewedResult(review: ReviewProgress): PanelResult | undefined {
  const { answer, endedAt, rounds, seats, outcome, fields, basis } = review;
  const choice = answer ?? (review.hasTimedOut && review.onTimeout);
  if (!choice || !endedAt) return undefined;
  const panelSaid = outcome === null ? 'The panel had not agreed.' : `The panel chose ${outcome}.`;
  const personSaid = answer
    ? `${answer.by} ${describeAnswer(review, answer)}${answer.reason ? `: ${answer.reason}` : '.'}`
    : 'Nobody reviewed the case in time.';
  return {
    outcome: choice.outcome,
    fields: choice.fields,
    basis: answer ? 'review' : 'timeout',
    reason: `${panelSaid} ${personSaid}`,
    rounds,
    seats,
    review: {
      ...(answer && { by: answer.by, reason: answer.reason }),
      at: endedAt,
      panel: { outcome, fields, basis },
    },
  };
}

function describeAnswer(panel: Recommendation, { outcome, fields }: Choice): string {
  if (outcome !== panel.outcome) return `chose ${outcome}`;
  const textOf = (values: JsonObject, name: string): string =>
    Object.hasOwn(values, name) ? JSON.stringify(values[name]) : 'nothing';
  const changes = Object.keys({ ...panel.fields, ...fields })
    .map((name) => [name, textOf(panel.fields, name), textOf(fields, name)])
    .filter(([, before, after]) => before !== after)
    .map(([name, before, after]) => `${name} from ${before} to ${after}`);
  return changes.length > 0 ? `changed ${changes.join(', and ')}` : 'confirmed it';
}
