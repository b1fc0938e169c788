// The page that a notification links to. Its token stands in for an API key, for one review.
import type { Request, Response } from 'express';
import { z } from 'zod';
import { reviewAnswerSchema } from '../../lib/approvals/approval';
import { answerReview, reviewOf } from '../../lib/approvals/review';
import { readLinkToken, REVIEW_LINK_PATH } from '../../lib/notifications/link';
import { filesOfPlan } from '../../lib/run/panel/files';
import { SLACK_RECIPIENT } from '../../lib/run/panel/review';
import type { StoredRun } from '../../lib/run/record';
import type { Services } from '../../lib/services';
import { findRun } from '../../lib/store/runs/find';
import { ConveneError } from '../../lib/util/errors';
import { readFormBody } from '../http/body';
import { integerParam } from '../http/params';
import { defineRoutes, route } from '../http/route';
import { sendStoredFile } from '../http/send-file';
import { validate } from '../http/validate';
import { toConveneError } from '../middleware/errors';
import { answerFromForm } from '../review-page/fields';
import { PAGE_POLICY, renderNotice, renderReview, type ReviewPage } from '../review-page/render';

type OpenLink = ReviewPage & { run: StoredRun };

const PATH = `${REVIEW_LINK_PATH}/:token` as const;
const params = z.object({ token: z.string() });

const ENDED_PAGE = renderNotice(
  'This review has ended',
  'It has been answered, its time has run out, or its run was stopped.',
);
const INVALID_PAGE = renderNotice(
  'This link is not valid',
  'Check that you have the whole link from the message.',
);

export const reviewLinkRoutes = defineRoutes((services) => [
  route({
    method: 'get',
    path: PATH,
    summary: 'Show the review that a link is for. This decides nothing',
    access: 'public',
    params,
    produces: 'text/html',
    hasErrorPages: true,
    async handle({ params: { token }, req, res }) {
      const link = await openLink(services, token, req, res);
      if (link) sendPage(res, 200, renderReview(link));
    },
  }),
  route({
    method: 'post',
    path: PATH,
    summary: "Answer a review as its link's recipient, with the page's form",
    access: 'public',
    params,
    consumes: 'application/x-www-form-urlencoded',
    produces: 'text/html',
    hasErrorPages: true,
    status: 200,
    async handle({ params: { token }, req, res }) {
      const link = await openLink(services, token, req, res);
      if (link) await takeAnswer(services, link, await readFormBody(req, res), res);
    },
  }),
  route({
    method: 'get',
    path: `${PATH}/files/:index`,
    summary: 'Download a file input of the review that a link is for',
    access: 'public',
    params: params.extend({ index: integerParam(0) }),
    produces: '*/*',
    hasErrorPages: true,
    async handle({ params: { token, index }, req, res }) {
      const link = await openLink(services, token, req, res);
      if (!link) return;
      const entry = link.files[index];
      if (!entry) throw new ConveneError('NOT_FOUND', `The case has no file ${index}.`);
      await sendStoredFile(services.store, entry.file.sha256, res);
    },
  }),
]);

/** Unless the token is for an open review, sends a page that says so, and returns undefined. */
async function openLink(
  { config, store }: Services,
  token: string,
  req: Request,
  res: Response,
): Promise<OpenLink | undefined> {
  res.set({ 'cache-control': 'no-store', 'x-robots-tag': 'noindex' });
  const claims = readLinkToken(config, token);
  if (!claims) return void sendPage(res, 403, INVALID_PAGE);
  const run = await findRun(store, claims.runId);
  const review = run?.progress.review?.requestedAt === claims.requestedAt && reviewOf(run);
  if (!review || review.status !== 'open') return void sendPage(res, 410, ENDED_PAGE);

  const { plan } = run.header;
  const target = plan.scenario!.panel!.review!.notify[claims.targetIndex]!;
  // Relative, so that it keeps a proxy's path prefix.
  const folder = req.path.endsWith('/') ? 'files' : `${token}/files`;
  return {
    run,
    review,
    reviewer: {
      name: claims.recipient,
      listedAs: 'email' in target ? target.email : SLACK_RECIPIENT,
      canWrite: true,
      via: 'link',
      requestId: res.get('x-request-id'),
    },
    files: filesOfPlan(plan).map((each, index) => ({ ...each, href: `${folder}/${index}` })),
  };
}

async function takeAnswer(
  services: Services,
  link: OpenLink,
  form: URLSearchParams,
  res: Response,
): Promise<void> {
  try {
    const input = validate(reviewAnswerSchema, answerFromForm(link.review, form), 'body');
    const { answer } = await answerReview(services, link.run, link.reviewer, input);
    const page = answer
      ? renderNotice('Your decision is recorded', `The outcome is ${answer.outcome}.`)
      : renderNotice('Your decision was sent', 'It counts unless another answer came before it.');
    sendPage(res, 200, page);
  } catch (error) {
    const known = toConveneError(error);
    if (!known) throw error;
    if (known.code === 'CONFLICT') return sendPage(res, 410, ENDED_PAGE);
    // The message of a server error may name internal addresses.
    const problem = known.status < 500 ? known.message : 'the service is down. Try again shortly.';
    sendPage(res, known.status, renderReview(link, { form, problem }));
  }
}

function sendPage(res: Response, status: number, html: string): void {
  res.status(status).set('content-security-policy', PAGE_POLICY).type('html').send(html);
}
