import { z } from 'zod';
import { breakerChangeSchema, breakerStateSchema } from '../../lib/macp/circuit-breaker';
import { timestampParam, WINDOW_MS, windowName } from '../http/params';
import { defineRoutes, route } from '../http/route';

const breakerHistorySchema = z.object({
  state: breakerStateSchema,
  history: z.array(breakerChangeSchema),
});

export const circuitBreakerRoutes = defineRoutes(({ runtime: { breaker } }) => {
  return [
    route({
      method: 'get',
      path: '/admin/circuit-breaker/history',
      summary: "List the changes of this process's breaker for runtime calls, oldest first",
      query: z.object({
        window: z.string().optional().describe('Such as `1h` or `7d`. Any other value means all.'),
        since: timestampParam.optional(),
      }),
      response: breakerHistorySchema,
      handle({ query }) {
        const window = windowName.safeParse(query.window?.toLowerCase()).data;
        const since = query.since ?? (window ? Date.now() - WINDOW_MS[window] : 0);
        const history = breaker.history().filter(({ enteredAt }) => Date.parse(enteredAt) >= since);
        return { state: breaker.state(), history };
      },
    }),
    route({
      method: 'post',
      path: '/admin/circuit-breaker/reset',
      summary: "Close this process's breaker",
      status: 200,
      response: z.object({ status: z.literal('ok'), state: breakerStateSchema }),
      async handle({ audit }) {
        await audit('circuit_breaker.reset');
        breaker.reset('Reset through the API.');
        return { status: 'ok', state: breaker.state() } as const;
      },
    }),
  ];
});
