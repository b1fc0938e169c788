import { isIP } from 'node:net';
import cors from 'cors';
import type { Request, RequestHandler } from 'express';
import { ARP_PATHS } from '../../lib/arp/documents';
import { REVIEW_LINK_PATH } from '../../lib/notifications/link';
import type { Services } from '../../lib/services';
import { ConveneError } from '../../lib/util/errors';
import { splitAtCommas } from '../../lib/util/text';

/** Stops other websites from calling this server through a visitor's browser. */
export function guardAgainstCrossOrigin({ config, apiKeys }: Services): RequestHandler[] {
  const isListedOrigin = createMatcher(config.CORS_ORIGIN);
  const isListedHost = createMatcher(config.CONVENE_ALLOWED_HOSTS);
  const temporalUi = config.TEMPORAL_UI_URL && new URL(config.TEMPORAL_UI_URL).origin;
  const isAllowedOrigin = ({ headers: { origin }, path }: Request): boolean =>
    origin !== undefined &&
    (isListedOrigin(origin) || (origin === temporalUi && path.startsWith('/codec/')));

  // DNS rebinding makes another site same-origin. That site has no API key, so keys also stop it.
  const checkHost: RequestHandler = ({ hostname = '' }, _res, next) => {
    const isLocal = isIP(hostname.replace(/^\[|\]$/g, '')) || /(^|\.)localhost$/i.test(hostname);
    if (apiKeys.length > 0 || isLocal || isListedHost(hostname)) return next();
    throw new ConveneError(
      'FORBIDDEN',
      `Without AUTH_API_KEYS, the host name "${hostname}" must be in CONVENE_ALLOWED_HOSTS.`,
    );
  };

  // Prevents CSRF: CORS only hides the response, and the request would still be executed.
  const checkOrigin: RequestHandler = (req, _res, next) => {
    const { origin, host } = req.headers;
    const isSameOrigin =
      req.get('sec-fetch-site') === 'same-origin' || origin?.replace(/^https?:\/\//, '') === host;
    // A browser sends these headers cross-origin only after a successful CORS preflight.
    const hasKeyHeader = apiKeys.length > 0 && (req.get('x-api-key') ?? req.get('authorization'));
    if (origin === undefined || isSameOrigin || hasKeyHeader || isAllowedOrigin(req)) return next();
    throw new ConveneError('FORBIDDEN', `Pages from ${origin} must be listed in CORS_ORIGIN.`);
  };

  const corsHeaders = cors<Request>((req, callback) =>
    callback(null, {
      origin: isAllowedOrigin(req),
      // Only Temporal's UI may send the session cookie cross-origin, to decode payloads.
      credentials: req.path.startsWith('/codec/') && req.headers.origin === temporalUi,
      exposedHeaders: ['x-request-id', 'retry-after', 'preference-applied'],
    }),
  );
  return [exceptForOpenRoutes(checkHost), exceptForOpenRoutes(checkOrigin), corsHeaders];
}

/**
 * A review link's routes need its token, which another site does not have, and use no cookie. They
 * are reached under any host name, and their form sends `Origin: null` because of `no-referrer`.
 * ARP's documents are public, and its inbox takes only what a paired peer has signed.
 */
function exceptForOpenRoutes(check: RequestHandler): RequestHandler {
  const arpPaths: string[] = Object.values(ARP_PATHS);
  return (req, res, next) =>
    req.path.startsWith(`${REVIEW_LINK_PATH}/`) || arpPaths.includes(req.path)
      ? next()
      : check(req, res, next);
}

/** Matches values against a comma-separated list of patterns, in which `*` is a wildcard. */
function createMatcher(list = ''): (value: string) => boolean {
  const patterns = splitAtCommas(list)
    .map((entry) => entry.replace(/\/$/, ''))
    .map((entry) => entry.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*'))
    .map((pattern) => new RegExp(`^${pattern}$`, 'i'));
  return (value) => patterns.some((pattern) => pattern.test(value));
}
