import { z } from 'zod';
import { jsonObjectSchema } from '../../../lib/run/descriptor';
import { scenarioRequestSchema } from '../../../lib/run/plan';
import { getRun } from '../../../lib/store/runs/find';
import { booleanParam, idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';
import { forkInputSchema, forkOptionsSchema, prepareFork } from './fork';
import { prepareClone, prepareRetry, retryOptionsSchema } from './rerun';
import { toStartedRun, startedRunSchema } from './start';
import { idempotencyHeader, submitRun } from './submit-run';

const cloneBody = z.object({
  tags: scenarioRequestSchema.shape.tags,
  context: jsonObjectSchema
    .refine(
      (context) => Object.keys(context).length === 0,
      'must be empty: a clone runs the same plan. Start a new run for other inputs',
    )
    .optional(),
});

export const retryAndCloneRoutes = defineRoutes((services) => {
  const { catalog, store } = services;
  return [
    route({
      method: 'post',
      path: '/runs/:id/retry',
      summary: 'Run a failed or cancelled run again, as a new run in a new session',
      params: idParams,
      headers: idempotencyHeader,
      body: retryOptionsSchema,
      response: startedRunSchema,
      async handle(context) {
        const original = await getRun(store, context.params.id);
        const retry = await submitRun(services, context, () =>
          prepareRetry(catalog, original, context.body),
        );
        await context.audit('run.retry', context.params.id, { retriedBy: retry.header.runId });
        return toStartedRun(retry);
      },
    }),
    route({
      method: 'post',
      path: '/runs/:id/clone',
      summary: "Start a new run of any run's plan",
      params: idParams,
      headers: idempotencyHeader,
      body: cloneBody,
      response: startedRunSchema,
      async handle(context) {
        const original = await getRun(store, context.params.id);
        const prepare = () => prepareClone(catalog, original, context.body.tags);
        return toStartedRun(await submitRun(services, context, prepare));
      },
    }),
    route({
      method: 'post',
      path: '/runs/:id/fork',
      summary: "Start a trial of any run with other seats or inputs, reusing the run's model calls",
      params: idParams,
      headers: idempotencyHeader,
      body: forkOptionsSchema,
      response: startedRunSchema,
      async handle(context) {
        const { params, body } = context;
        const original = await getRun(store, params.id);
        const fork = await submitRun(services, context, () => prepareFork(catalog, original, body));
        await context.audit('run.fork', params.id, {
          forkedAs: fork.header.runId,
          seats: body.seats && Object.keys(body.seats),
          inputs: body.inputs && Object.keys(body.inputs),
          templateId: body.templateId,
          recompile: body.recompile,
        });
        return toStartedRun(fork);
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/input-schema',
      summary: "Read the JSON Schema that a fork's inputs must fit",
      params: idParams,
      query: z.object({ recompile: booleanParam.default(false) }),
      response: jsonObjectSchema,
      handle: async ({ params, query }) =>
        forkInputSchema(catalog, await getRun(store, params.id), query.recompile),
    }),
  ];
});
