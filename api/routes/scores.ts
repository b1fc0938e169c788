import { z } from 'zod';
import { adviceSchema, comparisonSchema, scoresSchema } from '../../lib/records/scores';
import { adviseOnBacktest, compareBacktests, scoreBacktest } from '../../lib/scores';
import { idParams, uuid } from '../http/params';
import { defineRoutes, route } from '../http/route';

const template = z.string().optional().describe("Default: the backtest's first.");

export const scoreRoutes = defineRoutes(({ store }) => [
  route({
    method: 'get',
    path: '/batches/:id/scores',
    summary: "Score a backtest's panel and each of its seats against the expected outcomes",
    params: idParams,
    query: z.object({ template }),
    response: scoresSchema,
    handle: ({ params, query }) => scoreBacktest(store, { ...params, ...query }),
  }),
  route({
    method: 'get',
    path: '/batches/:id/comparison',
    summary: 'Test whether one backtest is right more often than another, on the rows they share',
    params: idParams,
    query: z.object({ with: uuid, template, withTemplate: template }),
    response: comparisonSchema,
    handle: ({ params: { id }, query }) =>
      compareBacktests(
        store,
        { id, template: query.template },
        { id: query.with, template: query.withTemplate },
      ),
  }),
  route({
    method: 'get',
    path: '/batches/:id/advice',
    summary: "Try other panels on a backtest's recorded answers, with no model call",
    params: idParams,
    query: z.object({
      errors: z
        .union([z.string(), z.array(z.string()).max(1000)])
        .default([])
        .describe('`EXPECTED:DECIDED=COST`, where `*` is any outcome. May be repeated.'),
    }),
    response: adviceSchema,
    handle: ({ params, query }) => adviseOnBacktest(store, params.id, [query.errors].flat()),
  }),
]);
