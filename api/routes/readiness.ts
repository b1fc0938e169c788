import { z } from 'zod';
import { ConveneError } from '../../lib/errors';
import { breakerChangeSchema, breakerStateSchema } from '../../lib/macp/circuit-breaker';
import type { Services } from '../../lib/services';
import { checkRuntime, checkStore, checkTemporal, runtimeHealthSchema } from '../health-checks';
import { instant, WINDOW_MS, windowName, yesOrNo } from '../params';
import { route, type Route } from '../route';

const health = z.enum(['ok', 'unhealthy']);
const healthOf = (isWell: unknown) => (isWell ? 'ok' : 'unhealthy');

export const readinessSchema = z.object({
  ok: z.boolean(),
  database: health,
  temporal: health,
  workers: health,
  workerCount: z.number().int(),
  runtime: runtimeHealthSchema,
  streamConsumer: health.describe('Sessions are being recorded: the runtime and a worker are up.'),
  circuitBreaker: breakerStateSchema,
  problems: z.array(z.string()),
});

export const breakerHistorySchema = z.object({
  state: breakerStateSchema,
  history: z.array(breakerChangeSchema),
});

async function checkReadiness(services: Services): Promise<z.infer<typeof readinessSchema>> {
  const [store, temporal, runtime] = await Promise.all([
    checkStore(services),
    checkTemporal(services),
    checkRuntime(services),
  ]);
  const workerCount = temporal.value ?? 0;
  const problems = [
    store.problem,
    temporal.problem,
    temporal.value === 0 && `No worker polls the task queue "${services.temporal.taskQueue}".`,
    !runtime.ok && runtime.detail,
  ].flatMap((problem) => problem || []);
  return {
    ok: problems.length === 0,
    database: healthOf(!store.problem),
    temporal: healthOf(!temporal.problem),
    workers: healthOf(workerCount),
    workerCount,
    runtime,
    streamConsumer: healthOf(runtime.ok && workerCount),
    circuitBreaker: services.runtime.breaker.state(),
    problems,
  };
}

export function readinessRoutes(services: Services): Route[] {
  const { breaker } = services.runtime;
  return [
    route({
      method: 'get',
      path: '/readyz',
      summary: 'Say whether every part that a run needs is up',
      access: 'public',
      query: z.object({
        strict: yesOrNo.optional().describe('Answer 503, instead of 200, when not ready.'),
      }),
      answer: readinessSchema,
      async handle({ query }) {
        const readiness = await checkReadiness(services);
        if (readiness.ok || !query.strict) return readiness;
        throw new ConveneError('NOT_READY', readiness.problems.join(' '), { metadata: readiness });
      },
    }),
    route({
      method: 'get',
      path: '/admin/circuit-breaker/history',
      summary: "List the changes of this process's breaker for runtime calls, oldest first",
      query: z.object({
        window: z.string().optional().describe('Such as `1h` or `7d`. Any other value means all.'),
        since: instant.optional(),
      }),
      answer: breakerHistorySchema,
      handle({ query }) {
        const window = windowName.safeParse(query.window).data;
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
      answer: z.object({ status: z.literal('ok'), state: breakerStateSchema }),
      async handle({ audit }) {
        await audit('circuit_breaker.reset');
        breaker.reset('Reset through the API.');
        return { status: 'ok', state: breaker.state() } as const;
      },
    }),
  ];
}
