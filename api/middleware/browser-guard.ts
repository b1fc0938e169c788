import { isIP } from 'node:net';
import cors from 'cors';
import type { Request, RequestHandler } from 'express';
import type { Services } from '../../lib/services';
import { ConveneError } from '../../lib/util/errors';
import { splitAtCommas } from '../../lib/util/text';

/** Keeps web pages from using a server that their visitor can reach and they cannot. */
export function guardAgainstPages({ config, apiKeys }: Services): RequestHandler[] {
  const isListedOrigin = matcherFor(config.CORS_ORIGIN);
  const isListedHost = matcherFor(config.CONVENE_ALLOWED_HOSTS);
  const temporalUi = config.TEMPORAL_UI_URL && new URL(config.TEMPORAL_UI_URL).origin;
  const isWelcome = ({ headers: { origin }, path }: Request): boolean =>
    origin !== undefined &&
    (isListedOrigin(origin) || (origin === temporalUi && path.startsWith('/codec/')));

  // A page can point its own name at this machine, and is then same-origin. It has no key, though.
  const checkHost: RequestHandler = ({ hostname = '' }, _res, next) => {
    const isLocal = isIP(hostname.replace(/^\[|\]$/g, '')) || /(^|\.)localhost$/i.test(hostname);
    if (apiKeys.length > 0 || isLocal || isListedHost(hostname)) return next();
    throw new ConveneError(
      'FORBIDDEN',
      `Without AUTH_API_KEYS, the host name "${hostname}" must be in CONVENE_ALLOWED_HOSTS.`,
    );
  };

  // CORS hides the answer from another page, but the request would still be carried out.
  const checkOrigin: RequestHandler = (req, _res, next) => {
    const { origin, host } = req.headers;
    const isOwn =
      req.get('sec-fetch-site') === 'same-origin' || origin?.replace(/^https?:\/\//, '') === host;
    // Such a header needs a preflight, so from a browser it comes only with our consent.
    const bringsKey = apiKeys.length > 0 && (req.get('x-api-key') ?? req.get('authorization'));
    if (origin === undefined || isOwn || bringsKey || isWelcome(req)) return next();
    throw new ConveneError('FORBIDDEN', `Pages from ${origin} must be listed in CORS_ORIGIN.`);
  };

  const share = cors<Request>((req, answer) =>
    answer(null, {
      origin: isWelcome(req),
      // The sign-in cookie is for our own pages, and for Temporal's UI to decode payloads.
      credentials: req.path.startsWith('/codec/') && req.headers.origin === temporalUi,
      exposedHeaders: ['x-request-id', 'retry-after', 'preference-applied'],
    }),
  );
  return [checkHost, checkOrigin, share];
}

/** For a comma-separated list, in which `*` stands for any text. */
function matcherFor(list = ''): (value: string) => boolean {
  const patterns = splitAtCommas(list)
    .map((entry) => entry.replace(/\/$/, ''))
    .map((entry) => entry.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*'))
    .map((pattern) => new RegExp(`^${pattern}$`, 'i'));
  return (value) => patterns.some((pattern) => pattern.test(value));
}
