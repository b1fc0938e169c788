import type { RequestHandler } from 'express';
import { parseTraceparent, withTrace } from '../../lib/tracing/context';
import type { Tracer } from '../../lib/tracing/tracer';
import { routePathOf } from '../http/route';

/** Machines ask for these every few seconds. */
const UNTRACED = new Set(['/healthz', '/readyz', '/metrics']);

/** Even without a tracer, a run joins the trace that its request names. */
export function traceRequests(tracer: Tracer | undefined): RequestHandler {
  return (req, res, next) => {
    const parent = parseTraceparent(req.get('traceparent'));
    if (!tracer || UNTRACED.has(req.path)) return withTrace(parent, next);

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
