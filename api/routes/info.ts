import { z } from 'zod';
import { packageVersion } from '../../lib/config/paths';
import { defineRoutes, route } from '../http/route';

const infoSchema = z.object({
  version: z.string(),
  temporalUiUrl: z.string().nullable(),
  temporalNamespace: z.string(),
  jaegerConfigured: z.boolean(),
  exportsTraces: z.boolean(),
});

export const infoRoutes = defineRoutes(({ config }) => {
  return [
    route({
      method: 'get',
      path: '/info',
      summary: 'Name this version, and the tools that a console can link to',
      response: infoSchema,
      handle: () => ({
        version: packageVersion,
        temporalUiUrl: config.TEMPORAL_UI_URL ?? null,
        temporalNamespace: config.TEMPORAL_NAMESPACE,
        jaegerConfigured: config.JAEGER_BASE_URL !== undefined,
        exportsTraces: config.OTEL_EXPORTER_OTLP_ENDPOINT !== undefined,
      }),
    }),
  ];
});
