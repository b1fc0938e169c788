import { z } from 'zod';
import { compareRuns, comparisonSchema, type ComparedRun } from '../../../lib/run/compare';
import { jsonObjectSchema } from '../../../lib/run/descriptor';
import { metricsOf, runMetricsSchema } from '../../../lib/run/metrics';
import { REMOTE_KINDS, type PanelDefinition } from '../../../lib/run/panel/definition';
import { runRecordSchema, toRunRecord } from '../../../lib/run/record';
import { spanSchema } from '../../../lib/run/span-schema';
import { spansOf } from '../../../lib/run/spans';
import { readAllEvents, readState } from '../../../lib/store/events/read';
import { listArtifacts } from '../../../lib/store/runs/artifacts';
import { getRun } from '../../../lib/store/runs/find';
import { idParams, uuid } from '../../http/params';
import { defineRoutes, route } from '../../http/route';

const traceSchema = z.object({
  traceId: z.string(),
  spanCount: z.number().int(),
  lastSpanId: z.string().optional(),
  linkedArtifacts: z.array(z.string()),
  runStatus: runRecordSchema.shape.status,
  scenarioRef: z.string().optional(),
  spans: z.array(spanSchema),
});

const panelSchema = z.object({
  question: z.string(),
  rounds: z.number().int().describe('The most rounds that it may hold.'),
  seats: z.array(
    z.object({
      name: z.string(),
      kind: z.enum(['model', 'rules', 'code', ...REMOTE_KINDS]),
      models: z.array(z.string()).optional().describe("A model seat's model, then its fallbacks."),
    }),
  ),
});

function summarizePanel({ question, decide, seats }: PanelDefinition): z.infer<typeof panelSchema> {
  return {
    question,
    rounds: decide.rounds,
    seats: seats.map((seat) => ({
      name: seat.name,
      kind: seat.kind,
      models: seat.kind === 'model' ? seat.models : undefined,
    })),
  };
}

const runScenarioSchema = z
  .object({
    scenarioRef: z.string(),
    templateId: z.string(),
    title: z.string(),
    inputs: jsonObjectSchema.describe("The caller's inputs, merged over the defaults."),
    panel: panelSchema.optional().describe('Only for a panel file.'),
  })
  .nullable()
  .describe('Null for a run that was started from a descriptor.');

export const runDetailRoutes = defineRoutes(({ store }) => {
  const loadForComparison = async (runId: string): Promise<ComparedRun> => ({
    record: toRunRecord(await getRun(store, runId)),
    state: await readState(store, runId),
  });
  return [
    route({
      method: 'get',
      path: '/runs/:id/scenario',
      summary: 'Read the scenario and the inputs that a run was started with',
      params: idParams,
      response: runScenarioSchema,
      async handle({ params }) {
        const { scenario } = (await getRun(store, params.id)).header.plan;
        if (!scenario) return null;
        const { scenarioRef, templateId, title, inputs, panel } = scenario;
        return { scenarioRef, templateId, title, inputs, panel: panel && summarizePanel(panel) };
      },
    }),
    route({
      method: 'get',
      path: '/runs/:id/metrics',
      summary: "Read a run's counts, tokens, cost and duration",
      params: idParams,
      response: runMetricsSchema,
      handle: async ({ params }) => metricsOf(await getRun(store, params.id)),
    }),
    route({
      method: 'get',
      path: '/runs/:id/traces',
      summary: "Read the spans that show where a run's time went",
      params: idParams,
      response: traceSchema,
      async handle({ params: { id } }) {
        const { traceId, status, metadata, sourceRef } = toRunRecord(await getRun(store, id));
        const spans = spansOf(await readAllEvents(store, id));
        return {
          traceId,
          spanCount: spans.length,
          lastSpanId: spans.at(-1)?.spanId,
          linkedArtifacts: (await listArtifacts(store, id)).map((artifact) => artifact.id),
          runStatus: status,
          scenarioRef: metadata.scenarioRef ?? sourceRef ?? undefined,
          spans,
        };
      },
    }),
    route({
      method: 'post',
      path: '/runs/compare',
      summary: 'Compare two runs',
      access: 'read',
      body: z.object({ leftRunId: uuid, rightRunId: uuid }),
      response: comparisonSchema,
      handle: async ({ body }) =>
        compareRuns(
          await loadForComparison(body.leftRunId),
          await loadForComparison(body.rightRunId),
        ),
    }),
  ];
});
