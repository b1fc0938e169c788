import { z } from 'zod';
import { modelCallSchema, type ModelCall } from '../records/model-call';
import { receiptSchema, type Receipt } from '../records/receipt';
import { sealedBallotSchema, sealSchema, type Seal, type SealedBallot } from '../records/seal';
import { artifactSchema, withTraceArtifact, type Artifact } from '../run/artifact';
import { jsonObjectSchema } from '../run/descriptor';
import { toWireEvent, wireEventSchema, type RunEvent } from '../run/event';
import { emptyState, foldEvents } from '../run/fold';
import type { RunHeader } from '../run/header';
import { metricsOf, runMetricsSchema } from '../run/metrics';
import { runRecordSchema, toRunRecord, type StoredRun } from '../run/record';
import { runStateSchema } from '../run/state';

/** A MACP message as the runtime delivered it, with its payload decoded. */
const rawEventSchema = wireEventSchema
  .pick({ id: true, runId: true, seq: true, ts: true, sourceName: true })
  .extend({ kind: z.literal('stream-envelope'), payload: jsonObjectSchema });

/** The most events that `eventLimit` may ask for, and that `omittedEvents` may bring a bundle to. */
export const MAX_EVENT_LIMIT = 50_000;

/** What a verifier needs besides the seal and the rest of the export. */
export const sealedCaseSchema = z.strictObject({
  header: jsonObjectSchema.describe("The run's ids and its pinned plan, which has the inputs."),
  ballots: z.array(sealedBallotSchema),
  omittedEvents: z
    .array(wireEventSchema)
    .describe('The events that the options kept out of `canonicalEvents`.'),
  options: z.strictObject({
    includeCanonical: z.boolean(),
    includeRaw: z.boolean(),
    eventLimit: z.number().int().min(1).nullable().describe('Null if it left nothing out.'),
    hidePrompts: z.boolean(),
  }),
});

export const bundleSchema = z.object({
  run: runRecordSchema.extend({
    source: z.object({ kind: z.string(), ref: z.string().optional() }).optional(),
  }),
  session: jsonObjectSchema.nullable(),
  projection: runStateSchema,
  receipt: receiptSchema.nullable(),
  seal: sealSchema.nullable(),
  sealedCase: sealedCaseSchema.nullable(),
  metrics: runMetricsSchema,
  artifacts: z.array(artifactSchema),
  canonicalEvents: z.array(wireEventSchema),
  rawEvents: z.array(rawEventSchema),
  modelCalls: z.array(modelCallSchema),
  lateModelCalls: z.array(modelCallSchema).describe('Calls that ended after the run was sealed.'),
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

export interface ExportedSeal {
  seal: Seal;
  header: RunHeader;
  ballots: SealedBallot[];
  hidePrompts: boolean;
}

interface BundleInput {
  run: StoredRun;
  events: RunEvent[];
  artifacts: Artifact[];
  receipt?: Receipt;
  sealed?: ExportedSeal;
}

/** The bundle without its model calls. A verifier calls this too, to compute the copies again. */
export function buildBundle(
  { run, events, artifacts, receipt, sealed }: BundleInput,
  { includeCanonical, includeRaw, eventLimit }: BundleOptions,
): Bundle {
  const record = toRunRecord(run);
  const { sourceKind, sourceRef } = record;
  const bound = events.find(({ type }) => type === 'session.bound')?.data;
  const canonical = includeCanonical ? events : [];
  const messages = includeRaw ? events.filter(({ type }) => type === 'message.received') : [];
  const { state, initiator, ...session } = bound ?? {};
  const shown = canonical.slice(0, eventLimit);
  const omitted = events.length <= MAX_EVENT_LIMIT ? events.slice(shown.length) : [];
  const truncated = Math.max(canonical.length, messages.length) > eventLimit;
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
    seal: sealed?.seal ?? null,
    sealedCase: sealed
      ? {
          header: { ...sealed.header },
          ballots: sealed.ballots,
          omittedEvents: omitted.map(toWireEvent),
          options: {
            includeCanonical,
            includeRaw,
            eventLimit: truncated ? eventLimit : null,
            hidePrompts: sealed.hidePrompts,
          },
        }
      : null,
    metrics: metricsOf(run),
    artifacts: withTraceArtifact(run.header, events, artifacts),
    canonicalEvents: shown.map(toWireEvent),
    rawEvents: messages.slice(0, eventLimit).map(toRawEvent),
    modelCalls: [],
    lateModelCalls: [],
    truncated,
    exportedAt: new Date().toISOString(),
  };
}

function toRawEvent({ id, runId, seq, ts, source, data }: RunEvent): Bundle['rawEvents'][number] {
  return { id, runId, seq, ts, kind: 'stream-envelope', sourceName: source.name, payload: data };
}

export interface ExportedCall {
  call: ModelCall;
  /** It ended after the run was sealed. */
  isLate: boolean;
}

/** The bundle as JSON Lines. `type` is the line's type, so an event's type moves to `eventType`. */
export async function* bundleLines(
  bundle: Bundle,
  calls: AsyncIterable<ExportedCall>,
): AsyncGenerator<string> {
  const { canonicalEvents, rawEvents, modelCalls, lateModelCalls, ...header } = bundle;
  const line = (value: object): string => `${JSON.stringify(value)}\n`;
  yield line({ type: 'header', ...header });
  for (const event of canonicalEvents) {
    yield line({ ...event, type: 'canonical_event', eventType: event.type });
  }
  for (const event of rawEvents) yield line({ ...event, type: 'raw_event' });
  for await (const { call, isLate } of calls) {
    yield line({ type: isLate ? 'late_model_call' : 'model_call', ...call });
  }
}
