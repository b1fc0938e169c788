import { randomUUID } from 'node:crypto';
import type { Caller } from '../config/api-keys';
import type { Review } from '../records/review';
import type { PanelDefinition } from '../run/panel/definition';
import {
  isReviewOpen,
  REVIEW_ANSWERED,
  reviewNote,
  type Choice,
  type ReviewAnswer,
  type ReviewProgress,
} from '../run/panel/review';
import { hasEnded, type StoredRun } from '../run/record';
import { declaredKeys, rootSchemaNode } from '../scenario/inputs/schema-walk';
import { parseAnswer, wellFormed } from '../scenario/panels/answer';
import { unknownName } from '../scenario/panels/check-decision';
import { getRun, waitForRun } from '../store/runs/find';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { sendNote } from '../temporal/run-control';
import { ConveneError, messageOf } from '../util/errors';
import type { ReviewAnswerInput } from './approval';

/** An API key, or the recipient of a link. */
export interface Answerer extends Caller {
  /** For a link: its recipient as `notify` writes it, which may be `${NAME}`. */
  listedAs?: string;
}

export interface Reviewer extends Answerer {
  via: ReviewAnswer['via'];
  /** For the audit entry. */
  requestId?: string;
}

/** If no worker is up, the answer waits in the workflow's history. */
const RECORD_TIMEOUT_MS = 10_000;

const panelOf = ({ header }: StoredRun): PanelDefinition => header.plan.scenario!.panel!;

/** Throws `NOT_FOUND` if the run has not asked for a review. */
export function reviewOf(run: StoredRun): Review {
  const { runId, plan } = run.header;
  const { review } = run.progress;
  if (!review) throw new ConveneError('NOT_FOUND', `Run ${runId} ${whyNoReview(run)}.`);
  const { title, scenarioRef, inputs } = plan.scenario!;
  const { question, outcomes, review: definition } = panelOf(run);
  const { outcome, fields, basis, reason, seats, answer, requestedAt, expiresAt } = review;
  return {
    runId,
    status: statusOf(review),
    mode: plan.descriptor.mode,
    title,
    scenarioRef,
    question,
    inputs,
    outcomes,
    panel: { outcome, fields, basis, reason, seats },
    by: definition!.by,
    requestedAt,
    expiresAt,
    onTimeout: review.onTimeout?.outcome,
    answer: answer && {
      outcome: answer.outcome,
      fields: answer.fields,
      reason: answer.reason,
      by: answer.by,
      at: review.endedAt!,
    },
  };
}

function whyNoReview(run: StoredRun): string {
  if (!run.header.plan.scenario?.panel?.review) return 'has no review in its scenario';
  return hasEnded(run) ? 'ended without a review' : 'has not asked for a review yet';
}

/** The deadline counts even while no worker is up to record it. */
function statusOf(review: ReviewProgress): Review['status'] {
  if (review.answer) return 'answered';
  if (review.hasTimedOut) return 'timed_out';
  if (review.endedAt) return 'closed';
  return Date.now() > Date.parse(review.expiresAt) ? 'timed_out' : 'open';
}

export function mayReview(
  { name, canWrite, listedAs }: Answerer,
  { by }: Pick<Review, 'by'>,
): boolean {
  return canWrite && (by?.some((each) => each === name || each === listedAs) ?? true);
}

/**
 * Sends a person's answer, and returns the review once it is recorded. The workflow takes the first
 * answer, and any other throws `CONFLICT`. If no worker is up, the review is returned still open.
 */
export async function answerReview(
  { store, temporal }: { store: Store; temporal: Temporal },
  run: StoredRun,
  reviewer: Reviewer,
  input: ReviewAnswerInput,
): Promise<Review> {
  const { runId } = run.header;
  if (run.header.plan.scenario?.panel?.review && !run.progress.review)
    throw refusal(hasEnded(run) ? 'too_late' : 'too_early', `the run ${whyNoReview(run)}`);
  const review = reviewOf(run);
  if (!mayReview(reviewer, review)) {
    const message = `Only ${review.by?.join(', ')} may review this case, and not "${reviewer.name}".`;
    throw new ConveneError('FORBIDDEN', message);
  }
  if (review.status !== 'open') throw tooLate(review);

  const answer: ReviewAnswer = {
    ...parseChoice(review, input),
    answerId: randomUUID(),
    reason: wellFormed(input.reason.trim()),
    by: reviewer.name,
    via: reviewer.via,
    requestId: reviewer.requestId,
  };
  if (!(await sendNote(temporal, runId, reviewNote(runId, REVIEW_ANSWERED, answer))))
    throw tooLate(reviewOf(await getRun(store, runId)));
  const latest = await waitForRun(
    store,
    runId,
    ({ progress }) => !isReviewOpen(progress.review),
    AbortSignal.timeout(RECORD_TIMEOUT_MS),
  );
  const { endedAt, answer: first } = latest.progress.review!;
  if (endedAt && first?.answerId !== answer.answerId) throw tooLate(reviewOf(latest));
  return reviewOf(latest);
}

/** Stricter than with a seat's answer: a person's misspelt field must not be dropped. */
function parseChoice({ outcomes, panel }: Review, input: ReviewAnswerInput): Choice {
  const { outcome, fields = {} } = input;
  const chosen = outcomes.find(({ name }) => name === outcome);
  const declared = declaredKeys(rootSchemaNode(chosen?.fields ?? {}));
  const names = outcomes.map(({ name }) => name);
  const unknown =
    unknownName('outcome', outcome, names) ??
    Object.keys(fields)
      .map((name) => unknownName('field', name, declared))
      .find(Boolean);
  if (unknown) throw new ConveneError('VALIDATION_ERROR', unknown);
  try {
    const merged = { ...(outcome === panel.outcome && panel.fields), ...fields };
    return { outcome, fields: parseAnswer(outcomes, { outcome, fields: merged }).fields ?? {} };
  } catch (cause) {
    const message = `for the outcome "${outcome}", ${messageOf(cause)}`;
    throw new ConveneError('VALIDATION_ERROR', message, { cause });
  }
}

function tooLate({ status, answer, expiresAt }: Review): ConveneError {
  if (answer) return refusal('already_answered', `${answer.by} has chosen ${answer.outcome}`);
  const why = status === 'timed_out' ? `its time ran out at ${expiresAt}` : 'the run has ended';
  return refusal('too_late', why);
}

function refusal(why: string, detail: string): ConveneError {
  return new ConveneError('CONFLICT', `The review is refused: ${detail}.`, { metadata: { why } });
}
