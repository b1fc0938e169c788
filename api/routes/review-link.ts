// The page that a notification links to. Its token stands in for an API key, for one review
// or one ballot.
import type { Request, Response } from 'express';
import { z } from 'zod';
import { readLinkToken, REVIEW_LINK_PATH } from '../../lib/notifications/link';
import type { Services } from '../../lib/services';
import { ConveneError } from '../../lib/util/errors';
import { readFormBody } from '../http/body';
import { integerParam } from '../http/params';
import { defineRoutes, route } from '../http/route';
import { sendStoredFile } from '../http/send-file';
import { toConveneError } from '../middleware/errors';
import { findOpenLink, type OpenLink } from '../review-page/links';
import { PAGE_POLICY, renderNotice } from '../review-page/render';

const PATH = `${REVIEW_LINK_PATH}/:token` as const;
const params = z.object({ token: z.string() });

const ENDED_PAGE = renderNotice(
  'This link has ended',
  'Its review or ballot has been answered, its time has run out, or its run has ended.',
);
const INVALID_PAGE = renderNotice(
  'This link is not valid',
  'Check that you have the whole link from the message.',
);

export const reviewLinkRoutes = defineRoutes((services) => [
  route({
    method: 'get',
    path: PATH,
    summary: 'Show the review or the ballot that a link is for. This decides nothing',
    access: 'public',
    params,
    produces: 'text/html',
    hasErrorPages: true,
    async handle({ params: { token }, req, res }) {
      const link = await openLink(services, token, req, res);
      if (link) sendPage(res, 200, link.render());
    },
  }),
  route({
    method: 'post',
    path: PATH,
    summary: "Answer a review or cast a ballot as its link's recipient, with the page's form",
    access: 'public',
    params,
    consumes: 'application/x-www-form-urlencoded',
    produces: 'text/html',
    hasErrorPages: true,
    status: 200,
    async handle({ params: { token }, req, res }) {
      const link = await openLink(services, token, req, res);
      if (link) await takeAnswer(link, await readFormBody(req, res), res);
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

/** Unless the token is for an open review or ballot, says so in a page, and returns undefined. */
async function openLink(
  services: Services,
  token: string,
  req: Request,
  res: Response,
): Promise<OpenLink | undefined> {
  res.set({ 'cache-control': 'no-store', 'x-robots-tag': 'noindex' });
  const claims = readLinkToken(services.config, token);
  if (!claims) return void sendPage(res, 403, INVALID_PAGE);
  // Relative, so that it keeps a proxy's path prefix.
  const folder = req.path.endsWith('/') ? 'files' : `${token}/files`;
  const link = await findOpenLink(services, claims, { folder, requestId: res.get('x-request-id') });
  if (!link) sendPage(res, 410, ENDED_PAGE);
  return link;
}

async function takeAnswer(link: OpenLink, form: URLSearchParams, res: Response): Promise<void> {
  try {
    sendPage(res, 200, await link.answer(form));
  } catch (error) {
    const known = toConveneError(error);
    if (!known) throw error;
    if (known.code === 'CONFLICT' && known.metadata?.why !== 'suspended')
      return sendPage(res, 410, ENDED_PAGE);
    // The message of a server error may name internal addresses.
    const problem = known.status < 500 ? known.message : 'the service is down. Try again shortly.';
    sendPage(res, known.status, link.render({ form, problem }));
  }
}

function sendPage(res: Response, status: number, html: string): void {
  res.status(status).set('content-security-policy', PAGE_POLICY).type('html').send(html);
}
