import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { scenarioRequestSchema } from '../../lib/run/plan';
import { compileResponseSchema, toCompileResponse } from '../../lib/scenario/compile-response';
import { launchForm, launchFormSchema } from '../../lib/scenario/launch-form';
import { defineRoutes, route } from '../http/route';

export const launchRoutes = defineRoutes(({ catalog }) => {
  return [
    route({
      method: 'get',
      path: '/packs/:packSlug/scenarios/:scenarioSlug/versions/:version/launch-schema',
      summary: "Get a scenario's input schema, defaults and panel",
      params: z.object({ packSlug: z.string(), scenarioSlug: z.string(), version: z.string() }),
      query: z.object({ template: z.string().optional().describe('Default: `default`.') }),
      response: launchFormSchema,
      handle: ({ params: { packSlug, scenarioSlug, version }, query }) =>
        launchForm(catalog, `${packSlug}/${scenarioSlug}@${version}`, query.template),
    }),
    route({
      method: 'post',
      path: '/launch/compile',
      summary: 'Check inputs and compile a scenario, without running it',
      access: 'read',
      body: scenarioRequestSchema,
      response: compileResponseSchema,
      handle: ({ body }) => toCompileResponse(catalog.compile(body), randomUUID()),
    }),
  ];
});
