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
      answer: jsonObjectSchema,
      handle({ params, req }) {
        const path = params.path.map(encodeURIComponent).join('/');
        return askJaeger(config.JAEGER_BASE_URL, path + (/\?.*/.exec(req.url)?.[0] ?? ''));
      },
    }),
  ];
});

async function askJaeger(baseUrl: string | undefined, query: string): Promise<JsonObject> {
  if (!baseUrl) throw new ConveneError('JAEGER_UNAVAILABLE', 'JAEGER_BASE_URL is not set.');
  const unavailable = (error: unknown): never => {
    const why = messageOf((error as Error).cause ?? error);
    const message = `Jaeger at ${new URL(baseUrl).host} is unavailable: ${why}`;
    throw new ConveneError('JAEGER_UNAVAILABLE', message, { cause: error });
  };
  const response = await fetch(`${baseUrl.replace(/\/+$/, '')}/api/${query}`, {
    redirect: 'error',
    signal: AbortSignal.timeout(JAEGER_TIMEOUT_MS),
  }).catch(unavailable);
  const asObject = (body: unknown) => jsonObjectSchema.parse(body);
  if (response.ok) return response.json().then(asObject).catch(unavailable);

  const reason = (await response.text().catch(unavailable)).slice(0, 300);
  const codes = { 400: 'VALIDATION_ERROR', 404: 'NOT_FOUND' } as const;
  const code = codes[response.status as 400 | 404] ?? 'JAEGER_UNAVAILABLE';
  throw new ConveneError(code, `Jaeger answered ${response.status}: ${reason}`);
}
