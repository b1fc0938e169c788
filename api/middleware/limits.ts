import type { RequestHandler } from 'express';
import { ipKeyGenerator, rateLimit } from 'express-rate-limit';
import type { Services } from '../../lib/services';
import { ConveneError } from '../../lib/util/errors';
import { authenticate } from './access';

/** Limits requests per API key, or per IP address without a key. Counts are per process. */
export function limitRequests({ config, apiKeys }: Services): RequestHandler {
  const limit = config.CONVENE_REQUESTS_PER_MINUTE;
  return rateLimit({
    windowMs: 60_000,
    limit,
    legacyHeaders: false,
    standardHeaders: 'draft-7',
    // The library's validation prints proxy warnings when a client sends X-Forwarded-For.
    validate: false,
    skip: ({ path }) => path === '/healthz' || path === '/readyz',
    keyGenerator(req) {
      const caller = apiKeys.length > 0 && authenticate(apiKeys, req);
      return caller ? `key ${caller.name}` : ipKeyGenerator(req.ip ?? '');
    },
    handler(_req, _res, next) {
      const message = `More than ${limit} requests in a minute (CONVENE_REQUESTS_PER_MINUTE).`;
      next(new ConveneError('RATE_LIMITED', message));
    },
  });
}

/** Limits open streams. All routes that use the returned middleware share one count. */
export function limitStreams({ config }: Services): RequestHandler {
  const limit = config.CONVENE_MAX_STREAMS;
  let open = 0;
  return (_req, res, next) => {
    if (open >= limit) {
      res.set('retry-after', '1');
      throw new ConveneError(
        'RATE_LIMITED',
        `${limit} streams are open already (CONVENE_MAX_STREAMS).`,
      );
    }
    open += 1;
    res.once('close', () => (open -= 1));
    next();
  };
}
