import { z } from 'zod';
import { runRecordSchema } from '../../../lib/run/record';
import { runStateSchema } from '../../../lib/run/state';
import { RUN_STATUSES } from '../../../lib/run/status';
import { resolveFilterRef } from '../../../lib/scenario/catalog';
import { readState } from '../../../lib/store/events/read';
import { recordsWithFailures } from '../../../lib/store/failing-deliveries';
import { getRun } from '../../../lib/store/runs/find';
import { pageOfRuns } from '../../../lib/store/runs/list';
import {
  anyCaseEnum,
  booleanParam,
  commaList,
  enumList,
  idParams,
  integerParam,
  timestampParam,
  uuid,
} from '../../http/params';
import { defineRoutes, route } from '../../http/route';

const runFilterQuery = z.object({
  status: enumList(RUN_STATUSES).optional(),
  tags: commaList.pipe(z.array(z.string()).max(100)).optional(),
  createdAfter: timestampParam.optional(),
  createdBefore: timestampParam.optional(),
  environment: z.string().optional(),
  scenarioRef: z.string().optional(),
  search: z.string().optional(),
  scheduleId: z.string().optional(),
  batchId: z.string().optional(),
  includeArchived: booleanParam.default(false),
});

export const runRecordRoutes = defineRoutes(({ catalog, store }) => {
  return [
    route({
      method: 'get',
      path: '/runs',
      summary: 'List runs',
      query: runFilterQuery.extend({
        sortBy: z.enum(['createdAt', 'updatedAt']).default('createdAt'),
        sortOrder: z.enum(['desc', 'asc']).default('desc'),
        limit: integerParam(1, 200).default(50),
        offset: integerParam(0).default(0),
      }),
      response: z.object({
        data: z.array(runRecordSchema),
        total: z.number().int(),
        limit: z.number().int(),
        offset: z.number().int(),
      }),
      async handle({ query }) {
        const { runs, total } = await pageOfRuns(store, resolveFilterRef(catalog, query), query);
        const data = await recordsWithFailures(store, runs);
        return { data, total, limit: query.limit, offset: query.offset };
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id',
      summary: 'Read a run',
      params: idParams,
      response: runRecordSchema,
      async handle({ params }) {
        const [record] = await recordsWithFailures(store, [await getRun(store, params.id)]);
        return record!;
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/state',
      summary: "Read a run's participants, graph, decision and policy",
      params: idParams,
      response: runStateSchema,
      async handle({ params }) {
        await getRun(store, params.id);
        return readState(store, params.id);
      },
    }),
  ];
});

/** The filter of `GET /runs`, for a JSON body: lists are arrays and flags are booleans. */
export const runFilterBody = z.strictObject({
  ...runFilterQuery.shape,
  status: z.array(anyCaseEnum(RUN_STATUSES)).min(1).optional(),
  tags: z.array(z.string()).max(100).optional(),
  batchId: uuid.optional(),
  includeArchived: z.boolean().optional(),
});
