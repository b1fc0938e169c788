// What a link opens: a review or a ballot, with its page and the way to answer it.
import { ballotSchema, reviewAnswerSchema } from '../../lib/approvals/approval';
import { castBallot, hasVoted } from '../../lib/approvals/ballot';
import { readBallotCase } from '../../lib/approvals/ballot-case';
import { answerReview, reviewOf, type Reviewer } from '../../lib/approvals/review';
import { requestedAtOf, type LinkClaims } from '../../lib/notifications/link';
import { filesOfPlan } from '../../lib/run/panel/files';
import { SLACK_RECIPIENT } from '../../lib/run/panel/review';
import { recipientsOf, type Seat } from '../../lib/run/plan';
import type { StoredRun } from '../../lib/run/record';
import type { Services } from '../../lib/services';
import { findRun, waitForRun } from '../../lib/store/runs/find';
import { hasRequestEnded } from '../../lib/store/runs/outbox';
import { validate } from '../http/validate';
import { answerFromForm, ballotFromForm } from './fields';
import { renderBallot, renderNotice, renderReview, type Attempt, type ReviewPage } from './render';

export interface OpenLink {
  files: ReviewPage['files'];
  render(attempt?: Attempt): string;
  /** Returns the page that confirms the answer. */
  answer(form: URLSearchParams): Promise<string>;
}

/** If no worker is up, the ballot still counts, and is stored when a worker returns. */
const RECORD_TIMEOUT_MS = 3000;

/** Undefined if the review or the ballot has ended. `folder` is where the page finds its files. */
export async function findOpenLink(
  services: Services,
  claims: LinkClaims,
  { folder, requestId }: { folder: string; requestId?: string },
): Promise<OpenLink | undefined> {
  const run = await findRun(services.store, claims.runId);
  const recipient = run && recipientsOf(run.header.plan)[claims.targetIndex];
  if (!recipient || hasRequestEnded(run, recipient)) return undefined;
  const { target, seat } = recipient;
  if (requestedAtOf(run, seat) !== claims.requestedAt) return undefined;

  const reviewer: Reviewer = {
    name: claims.recipient,
    listedAs: 'email' in target ? target.email : SLACK_RECIPIENT,
    canWrite: true,
    via: 'link',
    requestId,
  };
  return seat
    ? openBallot(services, run, reviewer, seat)
    : openReview(services, run, reviewer, folder);
}

function openReview(
  services: Services,
  run: StoredRun,
  reviewer: Reviewer,
  folder: string,
): OpenLink | undefined {
  const review = reviewOf(run);
  if (review.status !== 'open') return undefined;
  const files = filesOfPlan(run.header.plan).map((each, index) => ({
    ...each,
    href: `${folder}/${index}`,
  }));
  return {
    files,
    render: (attempt) => renderReview({ review, reviewer, files }, attempt),
    async answer(form) {
      const input = validate(reviewAnswerSchema, answerFromForm(review, form), 'body');
      const { answer } = await answerReview(services, run, reviewer, input);
      return answer
        ? renderNotice('Your decision is recorded', `The outcome is ${answer.outcome}.`)
        : renderNotice('Your decision was sent', 'It counts unless another answer came before it.');
    },
  };
}

async function openBallot(
  services: Services,
  run: StoredRun,
  reviewer: Reviewer,
  seat: Seat,
): Promise<OpenLink | undefined> {
  const { store } = services;
  const { participantId } = seat;
  const ballot = await readBallotCase(store, run, seat);
  // The deadline counts even while no worker is up to record it.
  if (ballot.expiresAt && Date.now() > Date.parse(ballot.expiresAt)) return undefined;
  return {
    files: [],
    render: (attempt) => renderBallot({ ballot, reviewer }, attempt),
    async answer(form) {
      const input = validate(ballotSchema, ballotFromForm(ballot, form), 'body');
      const voter = { participantId, caller: reviewer, requestId: reviewer.requestId };
      await castBallot(services, run, voter, input);
      // Waits for the stored ballot, so that the link has ended when this page shows.
      const signal = AbortSignal.timeout(RECORD_TIMEOUT_MS);
      await waitForRun(store, run.header.runId, (now) => hasVoted(now, participantId), signal);
      return renderNotice('Your ballot is cast', `You voted to ${input.vote}.`);
    },
  };
}
