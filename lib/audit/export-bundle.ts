import { z } from 'zod';
import { modelCallSchema, type ModelCall } from '../records/model-call';
import { receiptSchema, type Receipt } from '../records/receipt';
import { artifactSchema, withTraceArtifact, type Artifact } from '../run/artifact';
import { jsonObjectSchema } from '../run/descriptor';
import { toWireEvent, wireEventSchema, type RunEvent } from '../run/event';
import { emptyState, foldEvents } from '../run/fold';
import { metricsOf, runMetricsSchema } from '../run/metrics';
import { runRecordSchema, toRunRecord, type StoredRun } from '../run/record';
import { runStateSchema } from '../run/state';

/** A MACP message as the runtime delivered it, with its payload decoded. */
const rawEventSchema = wireEventSchema
  .pick({ id: true, runId: true, seq: true, ts: true, sourceName: true })
  .extend({ kind: z.literal('stream-envelope'), payload: jsonObjectSchema });

export const bundleSchema = z.object({
  run: runRecordSchema.extend({
    source: z.object({ kind: z.string(), ref: z.string().optional() }).optional(),
  }),
  session: jsonObjectSchema.nullable(),
  projection: runStateSchema,
  receipt: receiptSchema.nullable(),
  metrics: runMetricsSchema,
  artifacts: z.array(artifactSchema),
  canonicalEvents: z.array(wireEventSchema),
  rawEvents: z.array(rawEventSchema),
  modelCalls: z.array(modelCallSchema),
  truncated: z.boolean().describe('Whether `eventLimit` left events out.'),
  exportedAt: z.string(),
});

/** The export format: everything that is stored for a run. */
export type Bundle = z.infer<typeof bundleSchema>;

export interface BundleOptions {
  includeCanonical: boolean;
  includeRaw: boolean;
  eventLimit: number;
}

interface BundleInput {
  run: StoredRun;
  events: RunEvent[];
  artifacts: Artifact[];
  receipt?: Receipt;
  modelCalls: ModelCall[];
}

export function buildBundle(
  { run, events, artifacts, receipt, modelCalls }: BundleInput,
  { includeCanonical, includeRaw, eventLimit }: BundleOptions,
): Bundle {
  const record = toRunRecord(run);
  const { sourceKind, sourceRef } = record;
  const bound = events.find(({ type }) => type === 'session.bound')?.data;
  const canonical = includeCanonical ? events : [];
  const messages = includeRaw ? events.filter(({ type }) => type === 'message.received') : [];
  const { state, initiator, ...session } = bound ?? {};
  return {
    run: {
      ...record,
      source: sourceKind ? { kind: sourceKind, ref: sourceRef ?? undefined } : undefined,
    },
    session: bound
      ? {
          ...session,
          runtimeSessionId: record.runtimeSessionId,
          initiatorParticipantId: initiator,
          sessionState: run.progress.session?.state ?? state,
        }
      : null,
    projection: foldEvents(emptyState(record.id), events),
    receipt: receipt ?? null,
    metrics: metricsOf(run),
    artifacts: withTraceArtifact(run.header, events, artifacts),
    canonicalEvents: canonical.slice(0, eventLimit).map(toWireEvent),
    rawEvents: messages.slice(0, eventLimit).map(toRawEvent),
    modelCalls,
    truncated: Math.max(canonical.length, messages.length) > eventLimit,
    exportedAt: new Date().toISOString(),
  };
}

function toRawEvent({ id, runId, seq, ts, source, data }: RunEvent): Bundle['rawEvents'][number] {
  return { id, runId, seq, ts, kind: 'stream-envelope', sourceName: source.name, payload: data };
}

type StreamedBundle = Omit<Bundle, 'modelCalls'> & { modelCalls: AsyncIterable<ModelCall> };

/** The bundle as JSON Lines. `type` is the line's type, so an event's type moves to `eventType`. */
export async function* bundleLines(bundle: StreamedBundle): AsyncGenerator<string> {
  const { canonicalEvents, rawEvents, modelCalls, ...header } = bundle;
  const line = (value: object): string => `${JSON.stringify(value)}\n`;
  yield line({ type: 'header', ...header });
  for (const event of canonicalEvents) {
    yield line({ ...event, type: 'canonical_event', eventType: event.type });
  }
  for (const event of rawEvents) yield line({ ...event, type: 'raw_event' });
  for await (const call of modelCalls) yield line({ type: 'model_call', ...call });
}
