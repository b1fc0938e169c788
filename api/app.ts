import { randomUUID } from 'node:crypto';
import express, { type Express, type RequestHandler } from 'express';
import helmet from 'helmet';
import { ConveneError } from '../lib/errors';
import type { Services } from '../lib/services';
import { answerErrors } from './errors';
import type { Route } from './route';
import { allRoutes } from './routes';
import { validate } from './validate';

const MAX_BODY = '1mb';

export function createApp(services: Services): Express {
  const app = express();
  app.set('etag', false);
  app.use(tagWithRequestId);
  // Served over plain HTTP on loopback, where an upgrade to HTTPS would break the pages.
  app.use(helmet({ contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } }));

  for (const route of allRoutes(services)) {
    // Any content type is read as JSON, because `curl -d` calls its data a form.
    const readBody = route.body ? [express.json({ limit: MAX_BODY, type: () => true })] : [];
    app[route.method](route.path, ...readBody, handlerOf(route));
  }
  app.use((req) => {
    throw new ConveneError('NOT_FOUND', `There is no route ${req.method} ${req.path}.`);
  });
  app.use(answerErrors(services.log));
  return app;
}

const tagWithRequestId: RequestHandler = (req, res, next) => {
  const given = req.get('x-request-id') ?? '';
  res.set('x-request-id', /^[\x20-\x7e]{1,200}$/.test(given) ? given : randomUUID());
  next();
};

function handlerOf(route: Route): RequestHandler {
  return async (req, res) => {
    // A form sends a filter that was left blank as an empty value.
    const query = Object.fromEntries(Object.entries(req.query).filter(([, value]) => value !== ''));
    const body = (req.body ?? {}) as object;
    const call = {
      params: route.params && validate(route.params, req.params, 'path'),
      query: route.query && validate(route.query, query, 'query'),
      body: route.body && validate(route.pickBody?.(body) ?? route.body, body, 'body'),
    };
    res.status(route.status ?? (route.method === 'post' ? 201 : 200));
    const answer = await route.handle({ ...call, req, res });
    if (res.headersSent) return;
    if (answer === undefined) res.end();
    else res.json(answer);
  };
}
