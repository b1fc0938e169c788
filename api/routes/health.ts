import { z } from 'zod';
import { breakerStateSchema } from '../../lib/macp/circuit-breaker';
import type { Services } from '../../lib/services';
import { ConveneError } from '../../lib/util/errors';
import { checkRuntime, checkStore, checkTemporal, runtimeHealthSchema } from '../health-checks';
import { booleanParam } from '../http/params';
import { defineRoutes, route } from '../http/route';

const health = z.enum(['ok', 'unhealthy']);
const healthOf = (isHealthy: unknown) => (isHealthy ? 'ok' : 'unhealthy');

const readinessSchema = z.object({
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

export const healthRoutes = defineRoutes((services) => {
  return [
    route({
      method: 'get',
      path: '/healthz',
      summary: 'Say that this process is alive',
      access: 'public',
      response: z.object({ ok: z.boolean(), service: z.string() }),
      // The name that existing MACP clients look for.
      handle: () => ({ ok: true, service: 'macp-example-service' }),
    }),
    route({
      method: 'get',
      path: '/readyz',
      summary: 'Say whether every part that a run needs is up',
      access: 'public',
      query: z.object({
        strict: booleanParam
          .optional()
          .describe('Respond with 503, instead of 200, when not ready.'),
      }),
      response: readinessSchema,
      async handle({ query }) {
        const readiness = await checkReadiness(services);
        if (readiness.ok || !query.strict) return readiness;
        throw new ConveneError('NOT_READY', readiness.problems.join(' '), { metadata: readiness });
      },
    }),
  ];
});
