import { z } from 'zod';
import { ConveneError } from '../errors';
import { readExport } from '../export-file';
import { wireEventSchema } from '../run/event';
import type { AuditedEvent } from './verify-chains';

const eventsSchema = z.array(wireEventSchema.pick({ seq: true, type: true, data: true }));
const exportSchema = z.object({
  canonicalEvents: eventsSchema.min(1, 'the export holds no events'),
  truncated: z.literal(false, 'events were left out; export the run with --format jsonl'),
  projection: z.object({ timeline: z.object({ latestSeq: z.number() }) }),
});

/** The events of an exported run, in either format, and how many the run had by then. */
export function readExportedEvents(file: string): { events: AuditedEvent[]; lastSeq: number } {
  const { data, error } = exportSchema.safeParse(readExport(file));
  if (data) return { events: data.canonicalEvents, lastSeq: data.projection.timeline.latestSeq };
  const causes = z.prettifyError(new z.ZodError(error.issues.slice(0, 3)));
  throw new ConveneError('VALIDATION_ERROR', `${file} is not a whole export of a run:\n${causes}`);
}
