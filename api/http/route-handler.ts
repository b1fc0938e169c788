import type { RequestHandler } from 'express';
import type { JsonObject } from '../../lib/run/json';
import type { Services } from '../../lib/services';
import { recordDeed } from '../../lib/store/audit';
import { admit, identify } from '../middleware/access';
import { readJsonBody } from './body';
import { statusOf, type Route } from './route';
import { validate } from './validate';

/** Checks the caller, then the request, and only then runs the route. */
export function handlerFor(route: Route, { apiKeys, store }: Services): RequestHandler {
  return async (req, res) => {
    const caller = admit(identify(apiKeys, req), route);
    const body = route.body ? await readJsonBody(req, res) : {};
    // A form sends a filter that was left blank as an empty value.
    const query = Object.fromEntries(Object.entries(req.query).filter(([, value]) => value !== ''));
    const parsed = {
      params: route.params && validate(route.params, req.params, 'path'),
      query: route.query && validate(route.query, query, 'query'),
      body: route.body && validate(route.pickBody?.(body) ?? route.body, body, 'body'),
    };
    const audit = (action: string, resourceId?: string, details?: JsonObject): Promise<void> =>
      recordDeed(store, {
        actor: caller.name,
        actorType: 'user',
        requestId: res.get('x-request-id'),
        action,
        resourceId,
        details,
      });

    res.status(statusOf(route));
    const answer = await route.handle({ ...parsed, caller, audit, req, res });
    if (res.headersSent) return;
    if (answer === undefined) res.end();
    else res.json(answer);
  };
}
