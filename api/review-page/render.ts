// Fills the templates with a review or a ballot.
import { createHash } from 'node:crypto';
import Mustache from 'mustache';
import { VOTES } from '../../lib/approvals/approval';
import { mayFill } from '../../lib/approvals/ballot';
import {
  describeProposal,
  describeSeat,
  describeStatement,
  type BallotCase,
} from '../../lib/approvals/ballot-case';
import { mayReview, type Reviewer } from '../../lib/approvals/review';
import {
  describeBallotDeadline,
  describeDeadline,
  describeFile,
} from '../../lib/notifications/message';
import type { Review } from '../../lib/records/review';
import { withoutDirectionControls } from '../../lib/run/direction-controls';
import type { FileRef } from '../../lib/run/panel/definition';
import { describeChoice, describeFields, describeResult } from '../../lib/run/panel/describe';
import { fieldsOf, textOf, type FormField } from './fields';
import { BALLOT_PAGE, NOTICE_PAGE, REVIEW_PAGE, STYLE } from './templates';

export const PAGE_POLICY = [
  "default-src 'none'",
  `style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'`,
  "img-src 'self' data:",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

export interface BallotPage {
  ballot: BallotCase;
  reviewer: Reviewer;
}

export interface ReviewPage {
  review: Review;
  reviewer: Reviewer;
  files: { input: string; file: FileRef; href: string }[];
}

/** An answer that was not taken: what was typed, and why. */
export interface Attempt {
  form: URLSearchParams;
  problem: string;
}

const TYPE_HINTS: Record<string, string> = {
  number: 'A number.',
  integer: 'A whole number.',
  array: 'A JSON list.',
  object: 'A JSON object.',
};

export function renderNotice(heading: string, message: string): string {
  return Mustache.render(NOTICE_PAGE, { heading, message });
}

// Mustache looks for a missing key in the enclosing object, so no key below is left out.
export function renderReview({ review, reviewer, files }: ReviewPage, attempt?: Attempt): string {
  const { title, question, inputs, panel, by } = review;
  const page = Mustache.render(REVIEW_PAGE, {
    problem: attempt?.problem.replace(/\.?$/, '.'),
    title,
    question,
    deadline: describeDeadline(review),
    inputs: inputViews(inputs, files),
    panel: {
      result: describeResult(panel),
      fields: describeFields(panel.fields),
      reason: panel.reason,
    },
    seats: panel.seats.map((result) => ({
      seat: result.seat,
      choice: describeChoice(result),
      fields: describeFields(result.fields),
      reason: result.reason,
    })),
    reviewer: reviewer.name,
    reviewers: by?.join(', '),
    form: mayReview(reviewer, review) && formView(review, attempt?.form),
  });
  return withoutDirectionControls(page);
}

export function renderBallot({ ballot, reviewer }: BallotPage, attempt?: Attempt): string {
  const { title, seat, inputs, proposals, statements } = ballot;
  const choice = (control: string, value: string, label: string): object => ({
    value,
    label,
    isChosen: attempt?.form.get(control) === value,
  });
  const page = Mustache.render(BALLOT_PAGE, {
    problem: attempt?.problem.replace(/\.?$/, '.'),
    title,
    seat: describeSeat(seat),
    deadline: describeBallotDeadline(ballot),
    inputs: inputViews(inputs, []),
    hasSeveral: proposals.length > 1,
    proposals: proposals.map((each) => ({
      heading: describeProposal(each),
      reasons: each.reasons.join('\n'),
    })),
    statements: statements.map((each) => ({
      heading: describeStatement(each, ballot),
      reasons: each.reasons.join('\n'),
    })),
    reviewer: reviewer.name,
    reviewers: seat.allowedKeys?.join(', '),
    form: mayFill(reviewer, seat) && {
      reason: attempt?.form.get('reason') ?? '',
      options: proposals.map((each, index) =>
        choice('proposal', `${index}`, describeProposal(each)),
      ),
      votes: VOTES.map((vote) => choice('vote', vote, vote)),
    },
  });
  return withoutDirectionControls(page);
}

function inputViews(inputs: Review['inputs'], files: ReviewPage['files']): object[] {
  return Object.entries(inputs).map(([name, value]) => {
    const { file, href } = files.find(({ input }) => input === name) ?? {};
    const text = typeof value === 'string' ? value : JSON.stringify(value, null, 2);
    const isImage = file?.mediaType.startsWith('image/');
    return { name, text: file ? describeFile(file) : text, href, isImage };
  });
}

function formView(review: Review, typed: URLSearchParams | undefined): object {
  const chosen = typed?.get('outcome') ?? review.panel.outcome;
  return {
    reason: typed?.get('reason') ?? '',
    outcomes: review.outcomes.map(({ name, description }, index) => ({
      name,
      hint: joinHints(name === review.panel.outcome && "The panel's choice.", description),
      isChosen: name === chosen,
      fields: fieldsOf(review, index).map((field) =>
        fieldView(field, typed?.get(field.control) ?? textOf(field.initial)),
      ),
    })),
  };
}

function fieldView(field: FormField, text: string): object {
  const { control, name, description, types, isRequired, choices } = field;
  const isNumber =
    !choices && types.length > 0 && types.every((type) => /^(number|integer|null)$/.test(type));
  const typeHints = choices ? [] : types.map((type) => TYPE_HINTS[type]);
  return {
    control,
    name,
    text,
    hint: joinHints(!isRequired && 'Optional.', ...typeHints, description),
    isSelect: choices !== undefined,
    isNumber,
    isText: !choices && !isNumber,
    options: [...new Set(['', ...(choices ?? []).map(textOf)])].map((value) => ({
      value,
      label: value || '(none)',
      isSelected: value === text,
    })),
  };
}

function joinHints(...hints: (string | false | undefined)[]): string {
  return hints.filter(Boolean).join(' ');
}
