import { z } from 'zod';
import { jsonObjectSchema } from '../../lib/run/descriptor';
import type { JsonObject } from '../../lib/run/json';
import { ConveneError, messageOf } from '../../lib/util/errors';
import { defineRoutes, route } from '../http/route';

const JAEGER_TIMEOUT_MS = 5000;

const segment = z.string().refine((text) => !/(^|[/\\])\.\.([/\\]|$)/.test(text), 'must not be ..');

export const jaegerRoutes = defineRoutes(({ config }) => {
  return [
    route({
      method: 'get',
      path: '/api/jaeger/*path',
      summary: "Forward a query, such as `traces/<id>`, to Jaeger's API",
      params: z.object({ path: z.array(segment) }),
      response: jsonObjectSchema,
      handle({ params, req }) {
        const path = params.path.map(encodeURIComponent).join('/');
        return queryJaeger(config.JAEGER_BASE_URL, path + (/\?.*/.exec(req.url)?.[0] ?? ''));
      },
    }),
  ];
});

async function queryJaeger(baseUrl: string | undefined, query: string): Promise<JsonObject> {
  if (!baseUrl) throw new ConveneError('JAEGER_UNAVAILABLE', 'JAEGER_BASE_URL is not set.');
  const throwUnavailable = (error: unknown): never => {
    const detail = messageOf((error as Error).cause ?? error);
    const message = `Jaeger at ${new URL(baseUrl).host} is unavailable: ${detail}`;
    throw new ConveneError('JAEGER_UNAVAILABLE', message, { cause: error });
  };
  const response = await fetch(`${baseUrl.replace(/\/+$/, '')}/api/${query}`, {
    redirect: 'error',
    signal: AbortSignal.timeout(JAEGER_TIMEOUT_MS),
  }).catch(throwUnavailable);
  const parseObject = (body: unknown) => jsonObjectSchema.parse(body);
  if (response.ok) return response.json().then(parseObject).catch(throwUnavailable);

  const reason = (await response.text().catch(throwUnavailable)).slice(0, 300);
  const codes = { 400: 'VALIDATION_ERROR', 404: 'NOT_FOUND' } as const;
  const code = codes[response.status as 400 | 404] ?? 'JAEGER_UNAVAILABLE';
  throw new ConveneError(code, `Jaeger answered ${response.status}: ${reason}`);
}
