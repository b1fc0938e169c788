import { z } from 'zod';
import { getBatch } from '../../lib/backtest/queries';
import { getRun } from '../../lib/store/runs/find';
import { pageOfRuns } from '../../lib/store/runs/list';
import { candidateSchema, resolveCandidate } from '../../lib/what-if/candidate';
import { replayRuns } from '../../lib/what-if/replay';
import { whatIfPageSchema, whatIfSchema, type WhatIf } from '../../lib/what-if/response';
import { idParams } from '../http/params';
import { defineRoutes, route } from '../http/route';
import { runFilterBody } from './runs/records';

export const whatIfRoutes = defineRoutes(({ store, runtime, policies }) => {
  return [
    route({
      method: 'post',
      path: '/runs/:id/what-if',
      summary: "Say whether a run's Commitment would have stood under another policy",
      access: 'read',
      status: 200,
      params: idParams,
      body: candidateSchema,
      answer: whatIfSchema,
      async handle({ params, body }) {
        const run = await getRun(store, params.id);
        const [answer] = await replayRuns(runtime, [run], await resolveCandidate(policies, body));
        return answer!;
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
      answer: whatIfPageSchema,
      async handle({ body }) {
        const { filter, limit, offset } = body;
        const candidate = await resolveCandidate(policies, body);
        // A mistyped id must not read as "nothing would be refused".
        if (filter.batchId) await getBatch(store, filter.batchId);
        const { runs, total } = await pageOfRuns(store, filter, body);
        const answers = await replayRuns(runtime, runs, candidate);

        const those = (verdict: WhatIf['verdict']) => answers.filter((a) => a.verdict === verdict);
        const [refused, notReplayable] = [those('refused'), those('not_replayable')];
        const counts = {
          stands: those('stands').length,
          refused: refused.length,
          notReplayable: notReplayable.length,
        };
        return { total, limit, offset, counts, refused, notReplayable };
      },
    }),
  ];
});
