import type { RequestHandler } from 'express';
import { ipKeyGenerator, rateLimit } from 'express-rate-limit';
import type { Services } from '../../lib/services';
import { ConveneError } from '../../lib/util/errors';
import { identify } from './access';

/** For each key, or each address without one. Every API process counts by itself. */
export function limitRequests({ config, apiKeys }: Services): RequestHandler {
  const limit = config.CONVENE_REQUESTS_PER_MINUTE;
  return rateLimit({
    windowMs: 60_000,
    limit,
    legacyHeaders: false,
    standardHeaders: 'draft-7',
    // Its checks are advice about proxies, printed when a client sends X-Forwarded-For.
    validate: false,
    skip: ({ path }) => path === '/healthz' || path === '/readyz',
    keyGenerator(req) {
      const caller = apiKeys.length > 0 && identify(apiKeys, req);
      return caller ? `key ${caller.name}` : ipKeyGenerator(req.ip ?? '');
    },
    handler(_req, _res, next) {
      const message = `More than ${limit} requests in a minute (CONVENE_REQUESTS_PER_MINUTE).`;
      next(new ConveneError('RATE_LIMITED', message));
    },
  });
}

/** One count for all the routes that it is put on. */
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
