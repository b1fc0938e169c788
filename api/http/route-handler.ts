import type { RequestHandler } from 'express';
import type { JsonObject } from '../../lib/run/json';
import type { Services } from '../../lib/services';
import { writeAuditEntry } from '../../lib/store/audit';
import { authenticate, authorize } from '../middleware/access';
import { readJsonBody } from './body';
import { createQueryReader } from './query';
import { statusOf, type Route } from './route';
import { validate } from './validate';

/** Authorizes the caller, validates the request, and then calls the route's handler. */
export function createRouteHandler(
  route: Route,
  { apiKeys, store }: Pick<Services, 'apiKeys' | 'store'>,
): RequestHandler {
  const readQuery = route.query && createQueryReader(route.query);
  return async (req, res) => {
    const caller = authorize(authenticate(apiKeys, req), route);
    const body = route.body ? await readJsonBody(req, res) : {};
    const parsed = {
      params: route.params && validate(route.params, req.params, 'path'),
      query: readQuery?.(req.query),
      body: route.body && validate(route.pickBodySchema?.(body) ?? route.body, body, 'body'),
    };
    const audit = (action: string, resourceId?: string, details?: JsonObject): Promise<void> =>
      writeAuditEntry(store, {
        actor: caller.name,
        actorType: 'user',
        requestId: res.get('x-request-id'),
        action,
        resourceId,
        details,
      });

    res.status(statusOf(route));
    const result = await route.handle({ ...parsed, caller, audit, req, res });
    if (res.headersSent) return;
    if (result === undefined) res.end();
    else res.json(result);
  };
}
