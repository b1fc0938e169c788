import { z } from 'zod';
import { isTerminal } from '../../../lib/run/status';
import { getRun } from '../../../lib/store/runs/find';
import { listRunIds } from '../../../lib/store/runs/list';
import { startRun } from '../../../lib/temporal/run-control';
import type { ConveneError } from '../../../lib/util/errors';
import { mapConcurrently } from '../../../lib/util/map-concurrently';
import { reasonBody, runIdsBody } from '../../http/params';
import { defineRoutes, route } from '../../http/route';
import { explain } from '../../middleware/errors';
import { runFilterBody } from './records';
import { retryOf, retryOptionsSchema } from './rerun';
import { archive, cancel, patience, remove, wrongStatus } from './run-actions';

const AT_ONCE = 8;

export const batchResultsSchema = z.array(
  z.object({
    runId: z.string(),
    status: z.enum(['cancelled', 'archived', 'deleted', 'retried', 'failed']),
    retriedBy: z.string().optional(),
    errorCode: z.string().optional(),
    error: z.string().optional(),
  }),
);

type Result = z.infer<typeof batchResultsSchema>[number];

const retryFilter = runFilterBody.extend({
  status: z.enum(['failed', 'cancelled']).default('failed'),
});

const retryBody = retryOptionsSchema
  .extend({
    runIds: runIdsBody.shape.runIds.optional(),
    filter: retryFilter.optional().describe('Matches only runs that have not been retried yet.'),
    limit: z.number().int().min(1).max(1000).default(100).describe('For `filter`; oldest first.'),
  })
  .refine(({ runIds, filter }) => !runIds !== !filter, 'give either runIds or filter');

export const bulkRoutes = defineRoutes((services) => {
  const { catalog, store } = services;
  return [
    route({
      method: 'post',
      path: '/runs/batch/cancel',
      summary: 'Cancel several runs',
      body: runIdsBody.extend(reasonBody.shape),
      answer: batchResultsSchema,
      handle({ body: { runIds, reason }, audit }) {
        const signal = patience();
        return forEach(runIds, async (runId) => {
          const run = await cancel(services, audit, runId, { reason, signal });
          const { status } = run.progress;
          if (status === 'cancelled' || !isTerminal(status)) return { status: 'cancelled' };
          throw wrongStatus(run, 'It ended before it could be cancelled.');
        });
      },
    }),
    route({
      method: 'post',
      path: '/runs/batch/archive',
      summary: 'Archive several runs',
      body: runIdsBody,
      answer: batchResultsSchema,
      handle: ({ body, audit }) =>
        forEach(body.runIds, async (runId) => {
          await archive(services, audit, runId);
          return { status: 'archived' };
        }),
    }),
    route({
      method: 'post',
      path: '/runs/batch/delete',
      summary: 'Delete several runs that have ended',
      body: runIdsBody,
      answer: batchResultsSchema,
      handle: ({ body, audit }) =>
        forEach(body.runIds, async (runId) => {
          await remove(services, audit, runId);
          return { status: 'deleted' };
        }),
    }),
    route({
      method: 'post',
      path: '/runs/batch/retry',
      summary: 'Retry the runs with these ids, or those that match a filter',
      body: retryBody,
      answer: batchResultsSchema,
      async handle({ body: { runIds, filter, limit, ...options }, audit }) {
        const matching = { ...filter, status: filter && [filter.status], notRetried: true };
        const ids = runIds ?? (await listRunIds(store, matching, { sortOrder: 'asc', limit }));
        return forEach(ids, async (runId) => {
          const first = await getRun(store, runId);
          const { run } = await startRun(services, retryOf(catalog, first, options));
          const retriedBy = run.header.runId;
          await audit('run.retry', runId, { retriedBy });
          return { status: 'retried', retriedBy };
        });
      },
    }),
  ];
});

/** Acts once on each run, and answers in the request's order. One refusal stops no other run. */
async function forEach(
  runIds: string[],
  act: (runId: string) => Promise<Omit<Result, 'runId'>>,
): Promise<Result[]> {
  let outage: ConveneError | undefined;
  const results = await mapConcurrently(
    [...new Set(runIds)],
    AT_ONCE,
    async (runId): Promise<Result> => {
      try {
        // Each of the rest would wait out the same timeout.
        if (outage) throw outage;
        return { runId, ...(await act(runId)) };
      } catch (error) {
        const known = explain(error);
        if (!known) throw error;
        if (known.status === 503) outage = known;
        return { runId, status: 'failed', errorCode: known.code, error: known.message };
      }
    },
  );
  return runIds.map((runId) => results.find((result) => result.runId === runId)!);
}
