import { z } from 'zod';
import { runRecordSchema, toRunRecord } from '../../lib/run/record';
import { resolveFilterRef } from '../../lib/scenario/catalog';
import { listRuns } from '../../lib/store/runs/list';
import { readAgentMetrics } from '../../lib/store/totals/agents';
import { overviewStatsSchema, readOverviewStats } from '../../lib/store/totals/overview';
import { ConveneError } from '../../lib/util/errors';
import { checkRuntime, runtimeHealthSchema } from '../health-checks';
import { timestampParam, WINDOW_MS, windowName } from '../http/params';
import { defineRoutes, route } from '../http/route';

const overviewSchema = overviewStatsSchema.extend({
  recentRuns: z.array(runRecordSchema),
  runtimeHealth: runtimeHealthSchema.omit({ manifest: true }),
});

const agentMetricsSchema = z.object({
  participantId: z.string().describe('The `agentRef`, or the id in a run without a scenario.'),
  runs: z.number().int(),
  signals: z.number().int(),
  messages: z.number().int(),
  averageConfidence: z.number(),
  averageLatencyMs: z.number().describe("From the session's start to the agent's first message."),
});

export const dashboardRoutes = defineRoutes((services) => {
  const { catalog, store } = services;
  return [
    route({
      method: 'get',
      path: '/dashboard/overview',
      summary: 'Sum and chart the runs created in a window of time',
      query: z.object({
        window: windowName
          .optional()
          .describe('The length of time that ends at `to`. Default: `24h`.'),
        range: windowName.optional().describe('An older name of `window`.'),
        from: timestampParam.optional().describe('Overrides `window`.'),
        to: timestampParam.optional().describe('Exclusive. Default: now.'),
        scenarioRef: z.string().optional().describe('Any part of it, in any case.'),
        environment: z.string().optional(),
      }),
      response: overviewSchema,
      async handle({ query }) {
        const { to, window = query.range ?? '24h' } = query;
        const now = Date.now();
        const from = query.from ?? (to ?? now) - WINDOW_MS[window];
        if (to !== undefined && from > to) {
          throw new ConveneError('VALIDATION_ERROR', 'query.from: must not be later than `to`');
        }
        const [stats, recent, { manifest, ...runtimeHealth }] = await Promise.all([
          readOverviewStats(store, resolveFilterRef(catalog, query), { from, to, now }),
          listRuns(store, { withoutTag: 'sandbox' }, { limit: 10 }),
          checkRuntime(services),
        ]);
        return { ...stats, recentRuns: recent.map(toRunRecord), runtimeHealth };
      },
    }),
    route({
      method: 'get',
      path: '/dashboard/agents/metrics',
      summary: 'Sum what each agent did in finished runs',
      response: z.array(agentMetricsSchema),
      handle: async () =>
        (await readAgentMetrics(store)).map(({ agent, ...sums }) => ({
          participantId: agent,
          ...sums,
        })),
    }),
  ];
});
