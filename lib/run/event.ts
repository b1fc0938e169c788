import { z } from 'zod';
import { jsonObjectSchema } from './descriptor';

export const subjectSchema = z.object({ kind: z.string(), id: z.string() });

const runEventSchema = z.object({
  id: z.string(),
  runId: z.string(),
  seq: z.number().int(),
  ts: z.string(),
  type: z.string(),
  subject: subjectSchema,
  source: z.object({ kind: z.string(), name: z.string(), rawType: z.string().optional() }),
  trace: z.object({ traceId: z.string() }),
  data: jsonObjectSchema,
});

/** A canonical event, as numbered by the workflow and stored. */
export type RunEvent = z.infer<typeof runEventSchema>;

/** An event that has not been given its `seq` and id yet. */
export type EventDraft = Pick<RunEvent, 'ts' | 'type' | 'subject' | 'data'> & {
  /** The MACP message type, for an event that comes from a message. */
  rawType?: string;
};

/** MACP clients read events in a nested and a flat form, so the API sends both in one object. */
export const wireEventSchema = runEventSchema.extend({
  schemaVersion: z.literal(3),
  createdAt: z.string(),
  subjectKind: z.string(),
  subjectId: z.string(),
  sourceKind: z.string(),
  sourceName: z.string(),
  rawType: z.string().nullable(),
  traceId: z.string(),
  spanId: z.string().nullable(),
  parentSpanId: z.string().nullable(),
});

export type WireEvent = z.infer<typeof wireEventSchema>;

export function toWireEvent(event: RunEvent): WireEvent {
  return {
    ...event,
    schemaVersion: 3,
    createdAt: event.ts,
    subjectKind: event.subject.kind,
    subjectId: event.subject.id,
    sourceKind: event.source.kind,
    sourceName: event.source.name,
    rawType: event.source.rawType ?? null,
    traceId: event.trace.traceId,
    spanId: null,
    parentSpanId: null,
  };
}
