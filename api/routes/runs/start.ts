import { z } from 'zod';
import { scenarioRequestSchema } from '../../../lib/run/plan';
import { hasEnded, runRecordSchema, toRunRecord, type StoredRun } from '../../../lib/run/record';
import { waitForRun } from '../../../lib/store/runs/find';
import type { NewRun } from '../../../lib/temporal/run-control';
import { closedSignal } from '../../http/response-stream';
import { defineRoutes, route } from '../../http/route';
import { descriptorBody, prepareDescriptorRun } from './descriptor-run';
import { idempotencyHeader, submitRun } from './submit-run';

const MAX_WAIT_SECONDS = 300;

const scenarioBody = scenarioRequestSchema.extend({
  execution: z.strictObject({ idempotencyKey: z.string().optional() }).optional(),
});

/** With `Prefer: wait`, the response includes the full record of a run that ended in time. */
export const startedRunSchema = runRecordSchema.partial().extend({
  runId: z.string(),
  sessionId: z.string(),
  status: runRecordSchema.shape.status,
  traceId: z.string(),
});

export function toStartedRun({ header, progress }: StoredRun): z.infer<typeof startedRunSchema> {
  const { runId, sessionId, traceId } = header;
  return { runId, sessionId, status: progress.status, traceId };
}

export const runStartRoutes = defineRoutes((services) => {
  const { catalog, store } = services;
  return [
    route({
      method: 'post',
      path: '/runs',
      summary: 'Start a run from a scenario or a descriptor',
      headers: idempotencyHeader.extend({
        prefer: z
          .string()
          .optional()
          .describe(
            `\`wait=N\` waits up to N seconds, ${MAX_WAIT_SECONDS} at most, for the run's end.`,
          ),
      }),
      body: z.union([scenarioBody, descriptorBody]),
      pickBodySchema: (body) =>
        'session' in body || 'runtime' in body ? descriptorBody : scenarioBody,
      response: startedRunSchema,
      async handle({ body, req, res, audit }) {
        const prepare = (): NewRun => {
          if ('session' in body) return prepareDescriptorRun(catalog, body);
          const { execution, ...request } = body;
          return { request, plan: catalog.compile(request).plan };
        };
        const started = await submitRun(
          services,
          { req, audit },
          prepare,
          body.execution?.idempotencyKey,
        );

        const wait = /(?:^|,)\s*wait\s*=\s*"?(\d+)/i.exec(req.get('prefer') ?? '')?.[1];
        if (wait === undefined) return toStartedRun(started);
        const seconds = Math.min(Number(wait), MAX_WAIT_SECONDS);
        const stopWaiting = new AbortController();
        const timer = setTimeout(() => stopWaiting.abort(), seconds * 1000);
        closedSignal(res).addEventListener(
          'abort',
          () => {
            clearTimeout(timer);
            stopWaiting.abort();
          },
          { once: true },
        );
        const run = await waitForRun(store, started.header.runId, hasEnded, stopWaiting.signal);
        res.set('preference-applied', `wait=${seconds}`);
        if (!hasEnded(run)) return toStartedRun(run);
        return { ...toRunRecord(run), ...toStartedRun(run) };
      },
    }),
  ];
});
