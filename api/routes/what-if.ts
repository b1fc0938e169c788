import { z } from 'zod';
import { getBacktest } from '../../lib/backtest/queries';
import { resolveFilterRef } from '../../lib/scenario/catalog';
import { getRun } from '../../lib/store/runs/find';
import { pageOfRuns } from '../../lib/store/runs/list';
import { candidateSchema, resolveCandidate } from '../../lib/what-if/candidate';
import { replayRuns } from '../../lib/what-if/replay';
import { whatIfPageSchema, whatIfSchema, type WhatIf } from '../../lib/what-if/response';
import { idParams } from '../http/params';
import { defineRoutes, route } from '../http/route';
import { runFilterBody } from './runs/records';

export const whatIfRoutes = defineRoutes(({ catalog, store, runtime, policies }) => {
  return [
    route({
      method: 'post',
      path: '/runs/:id/what-if',
      summary: "Say whether a run's Commitment would have stood under another policy",
      access: 'read',
      status: 200,
      params: idParams,
      body: candidateSchema,
      response: whatIfSchema,
      async handle({ params, body }) {
        const run = await getRun(store, params.id);
        const candidate = await resolveCandidate(policies, body);
        const [result] = await replayRuns({ runtime, store }, [run], candidate);
        return result!;
      },
    }),
    route({
      method: 'post',
      path: '/what-if',
      summary: 'List the runs whose Commitment another policy would have refused',
      access: 'read',
      status: 200,
      body: candidateSchema.safeExtend({
        filter: runFilterBody.default({}),
        sortOrder: z.enum(['desc', 'asc']).default('desc').describe('By the time of creation.'),
        limit: z.number().int().min(1).max(500).default(100),
        offset: z.int32().min(0).default(0),
      }),
      response: whatIfPageSchema,
      async handle({ body }) {
        const { limit, offset } = body;
        const filter = resolveFilterRef(catalog, body.filter);
        const candidate = await resolveCandidate(policies, body);
        // Throws for an unknown backtest, which would otherwise look like "nothing is refused".
        if (filter.batchId) await getBacktest(store, filter.batchId);
        const { runs, total } = await pageOfRuns(store, filter, body);
        const results = await replayRuns({ runtime, store }, runs, candidate);

        const withVerdict = (verdict: WhatIf['verdict']) =>
          results.filter((result) => result.verdict === verdict);
        const [refused, notReplayable] = [withVerdict('refused'), withVerdict('not_replayable')];
        const counts = {
          stands: withVerdict('stands').length,
          refused: refused.length,
          notReplayable: notReplayable.length,
        };
        return { total, limit, offset, counts, refused, notReplayable };
      },
    }),
  ];
});
