import { z } from 'zod';
import { ConveneError } from '../errors';
import { parseJsonBytes } from '../macp/json-bytes';
import { wireEventSchema } from '../run/event';
import { asObject } from '../run/json';
import { readTextFile } from '../text-file';
import type { AuditedEvent } from './verify-chains';

const MAX_BYTES = 500 * 1024 * 1024;

const eventsSchema = z.array(wireEventSchema.pick({ seq: true, type: true, data: true }));
const exportSchema = z.object({
  canonicalEvents: eventsSchema.min(1, 'the export holds no events'),
  truncated: z.literal(false, 'events were left out; export the run with --format jsonl'),
  projection: z.object({ timeline: z.object({ latestSeq: z.number() }) }),
});

/** The events of an exported run, in either format, and how many the run had by then. */
export function readExportedEvents(file: string): { events: AuditedEvent[]; lastSeq: number } {
  const text = readTextFile(file, { maxBytes: MAX_BYTES });
  const { data, error } = exportSchema.safeParse(
    parseJsonBytes(Buffer.from(text)) ?? joinLines(file, text),
  );
  if (data) return { events: data.canonicalEvents, lastSeq: data.projection.timeline.latestSeq };
  const causes = z.prettifyError(new z.ZodError(error.issues.slice(0, 3)));
  throw new ConveneError('VALIDATION_ERROR', `${file} is not a whole export of a run:\n${causes}`);
}

function joinLines(file: string, text: string): object {
  const lines = text.split(/\r\n?|\n/).flatMap((line, index) => {
    if (line.trim() === '') return [];
    const value = asObject(parseJsonBytes(Buffer.from(line)));
    if (value) return [value];
    throw new ConveneError(
      'VALIDATION_ERROR',
      `${file} is neither JSON nor JSON Lines: line ${index + 1} is no JSON object.`,
    );
  });
  const canonicalEvents = lines
    .filter(({ type }) => type === 'canonical_event')
    .map((line) => ({ ...line, type: line.eventType }));
  return { ...lines.find(({ type }) => type === 'header'), canonicalEvents };
}
