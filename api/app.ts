import { randomUUID } from 'node:crypto';
import express, { type Express, type RequestHandler } from 'express';
import helmet from 'helmet';
import type { Services } from '../lib/services';
import { ConveneError } from '../lib/util/errors';
import { serveConsole } from './console';
import { createRouteHandler } from './http/route-handler';
import { createMetrics } from './metrics';
import { guardAgainstCrossOrigin } from './middleware/browser-guard';
import { errorHandler } from './middleware/errors';
import { limitRequests, limitStreams } from './middleware/limits';
import { traceRequests } from './middleware/trace-requests';
import { openApiRoutes } from './openapi/routes';
import { allRoutes } from './routes';

export function createApp(services: Services): Express {
  const app = express();
  app.set('etag', false);
  const metrics = createMetrics(services);
  app.use(setRequestId, metrics.timeRequests, traceRequests(services.tracer));
  // Served over plain HTTP on loopback, where an upgrade to HTTPS would break the pages.
  app.use(helmet({ contentSecurityPolicy: { directives: { upgradeInsecureRequests: null } } }));
  app.use(guardAgainstCrossOrigin(services), serveConsole(), limitRequests(services));

  const streamLimit = limitStreams(services);
  const routes = [...allRoutes(services), metrics.route];
  for (const route of [...routes, ...openApiRoutes(routes)]) {
    const limits = route.produces === 'text/event-stream' ? [streamLimit] : [];
    app[route.method](route.path, ...limits, createRouteHandler(route, services));
  }
  app.use((req) => {
    throw new ConveneError('NOT_FOUND', `There is no route ${req.method} ${req.path}.`);
  });
  app.use(errorHandler(services.log));
  return app;
}

const setRequestId: RequestHandler = (req, res, next) => {
  const given = req.get('x-request-id') ?? '';
  res.set('x-request-id', /^[\x20-\x7e]{1,200}$/.test(given) ? given : randomUUID());
  next();
};
