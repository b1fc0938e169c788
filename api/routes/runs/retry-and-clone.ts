import { z } from 'zod';
import { jsonObjectSchema } from '../../../lib/run/descriptor';
import { scenarioRequestSchema } from '../../../lib/run/plan';
import { getRun } from '../../../lib/store/runs/find';
import { idParams } from '../../http/params';
import { defineRoutes, route } from '../../http/route';
import { cloneOf, retryOf, retryOptionsSchema } from './rerun';
import { startedRun, startedRunSchema } from './start';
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

export const runAgainRoutes = defineRoutes((services) => {
  const { catalog, store } = services;
  return [
    route({
      method: 'post',
      path: '/runs/:id/retry',
      summary: 'Run a failed or cancelled run again, as a new run in a new session',
      params: idParams,
      headers: idempotencyHeader,
      body: retryOptionsSchema,
      answer: startedRunSchema,
      async handle(call) {
        const first = await getRun(store, call.params.id);
        const retry = await submitRun(services, call, () => retryOf(catalog, first, call.body));
        await call.audit('run.retry', call.params.id, { retriedBy: retry.header.runId });
        return startedRun(retry);
      },
    }),
    route({
      method: 'post',
      path: '/runs/:id/clone',
      summary: "Start a new run of any run's plan",
      params: idParams,
      headers: idempotencyHeader,
      body: cloneBody,
      answer: startedRunSchema,
      async handle(call) {
        const first = await getRun(store, call.params.id);
        const prepare = () => cloneOf(catalog, first, call.body.tags);
        return startedRun(await submitRun(services, call, prepare));
      },
    }),
  ];
});
