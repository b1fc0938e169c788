import { z } from 'zod';
import { isTerminal } from '../../../lib/run/status';
import { resolveFilterRef } from '../../../lib/scenario/catalog';
import { getRun } from '../../../lib/store/runs/find';
import { listRunIds } from '../../../lib/store/runs/list';
import { startRun } from '../../../lib/temporal/run-control';
import type { ConveneError } from '../../../lib/util/errors';
import { mapConcurrently } from '../../../lib/util/map-concurrently';
import { anyCaseEnum, reasonBody, runIdsBody } from '../../http/params';
import { defineRoutes, route } from '../../http/route';
import { toConveneError } from '../../middleware/errors';
import { runFilterBody } from './records';
import { prepareRetry, retryOptionsSchema } from './rerun';
import { actionTimeoutSignal, archive, cancel, remove, wrongStatusError } from './run-actions';

const CONCURRENCY = 8;

const bulkResultsSchema = z.array(
  z.object({
    runId: z.string(),
    status: z.enum(['cancelled', 'archived', 'deleted', 'retried', 'failed']),
    retriedBy: z.string().optional(),
    errorCode: z.string().optional(),
    error: z.string().optional(),
  }),
);

type BulkResult = z.infer<typeof bulkResultsSchema>[number];

const retryFilter = runFilterBody.extend({
  status: anyCaseEnum(['failed', 'cancelled']).default('failed'),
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
      response: bulkResultsSchema,
      handle({ body: { runIds, reason }, audit }) {
        const signal = actionTimeoutSignal();
        return applyToRuns(runIds, async (runId) => {
          const run = await cancel(services, audit, runId, { reason, signal });
          const { status } = run.progress;
          if (status === 'cancelled' || !isTerminal(status)) return { status: 'cancelled' };
          throw wrongStatusError(run, 'It ended before it could be cancelled.');
        });
      },
    }),
    route({
      method: 'post',
      path: '/runs/batch/archive',
      summary: 'Archive several runs',
      body: runIdsBody,
      response: bulkResultsSchema,
      handle: ({ body, audit }) =>
        applyToRuns(body.runIds, async (runId) => {
          await archive(services, audit, runId);
          return { status: 'archived' };
        }),
    }),
    route({
      method: 'post',
      path: '/runs/batch/delete',
      summary: 'Delete several runs that have ended',
      body: runIdsBody,
      response: bulkResultsSchema,
      handle: ({ body, audit }) =>
        applyToRuns(body.runIds, async (runId) => {
          await remove(services, audit, runId);
          return { status: 'deleted' };
        }),
    }),
    route({
      method: 'post',
      path: '/runs/batch/retry',
      summary: 'Retry the runs with these ids, or those that match a filter',
      body: retryBody,
      response: bulkResultsSchema,
      async handle({ body: { runIds, filter, limit, ...options }, audit }) {
        const matching = {
          ...resolveFilterRef(catalog, { ...filter }),
          status: filter && [filter.status],
          notRetried: true,
        };
        const ids = runIds ?? (await listRunIds(store, matching, { sortOrder: 'asc', limit }));
        return applyToRuns(ids, async (runId) => {
          const original = await getRun(store, runId);
          const { run } = await startRun(services, prepareRetry(catalog, original, options));
          const retriedBy = run.header.runId;
          await audit('run.retry', runId, { retriedBy });
          return { status: 'retried', retriedBy };
        });
      },
    }),
  ];
});

/** Calls `action` once per run. Results are in request order. An error fails only its own run. */
async function applyToRuns(
  runIds: string[],
  action: (runId: string) => Promise<Omit<BulkResult, 'runId'>>,
): Promise<BulkResult[]> {
  let outage: ConveneError | undefined;
  const results = await mapConcurrently(
    [...new Set(runIds)],
    CONCURRENCY,
    async (runId): Promise<BulkResult> => {
      try {
        // After a 503, fail at once: each remaining run would wait for the same timeout.
        if (outage) throw outage;
        return { runId, ...(await action(runId)) };
      } catch (error) {
        const known = toConveneError(error);
        if (!known) throw error;
        if (known.status === 503) outage = known;
        return { runId, status: 'failed', errorCode: known.code, error: known.message };
      }
    },
  );
  return runIds.map((runId) => results.find((result) => result.runId === runId)!);
}
