import type { RequestHandler } from 'express';
import { parseTraceparent, withTrace } from '../../lib/tracing/context';
import type { Tracer } from '../../lib/tracing/tracer';
import { routePathOf } from '../http/route';

/** Probes and scrapers request these paths every few seconds. */
const UNTRACED_PATHS = new Set(['/healthz', '/readyz', '/metrics']);

/** Even without a tracer, a new run joins the trace in the request's `traceparent` header. */
export function traceRequests(tracer: Tracer | undefined): RequestHandler {
  return (req, res, next) => {
    const parent = parseTraceparent(req.get('traceparent'));
    if (!tracer || UNTRACED_PATHS.has(req.path)) return withTrace(parent, next);

    const span = tracer.start(req.method, { kind: 'SERVER', parent });
    res.once('close', () => {
      const route = routePathOf(req);
      span.end({
        name: route && `${req.method} ${route}`,
        failure: res.statusCode >= 500 ? `Answered ${res.statusCode}.` : undefined,
        attributes: {
          'http.request.method': req.method,
          'http.route': route,
          'http.response.status_code': res.statusCode,
          'convene.request.id': res.get('x-request-id'),
        },
      });
    });
    withTrace(span.context, next);
  };
}
