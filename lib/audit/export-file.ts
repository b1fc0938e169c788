import { z } from 'zod';
import { parseJsonBytes } from '../macp/json-bytes';
import { wireEventSchema } from '../run/event';
import { asObject, type JsonObject } from '../run/json';
import { ConveneError } from '../util/errors';
import { parseJsonText, readTextFile } from '../util/text-file';
import type { AuditedEvent } from './verify-chains';

const MAX_BYTES = 500 * 1024 * 1024;

/** Reads one run's export from JSON or JSON Lines. Checks only that it has a `run` object. */
export function readExport(file: string): JsonObject {
  const text = readTextFile(file, { maxBytes: MAX_BYTES });
  const [firstLine = ''] = /\S[^\r\n]*/.exec(text) ?? [];
  const isLines = asObject(parseJsonBytes(Buffer.from(firstLine)))?.type === 'header';
  const exported = isLines ? parseJsonLines(text, file) : asObject(parseJsonText(text, file));
  if (exported && asObject(exported.run)) return exported;
  const message = `${file} is not one run's export. Make one with convene runs export ID.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

function parseJsonLines(text: string, file: string): JsonObject {
  const [header, ...events] = text
    .split(/\r\n?|\n/)
    .map((line, index) => asObject(line.trim() && parseJsonText(line, `${file}:${index + 1}`)))
    .filter((line) => line !== undefined);
  const linesOf = (kind: string): JsonObject[] => events.filter(({ type }) => type === kind);
  return {
    ...header,
    canonicalEvents: linesOf('canonical_event').map((line) => ({ ...line, type: line.eventType })),
    rawEvents: linesOf('raw_event'),
    modelCalls: linesOf('model_call').map(({ type, ...call }) => call),
  };
}

const eventsSchema = z.array(wireEventSchema.pick({ seq: true, type: true, data: true }));
const exportSchema = z.object({
  canonicalEvents: eventsSchema.min(1, 'the export holds no events'),
  truncated: z.literal(false, 'events were left out; export the run with --format jsonl'),
  projection: z.object({ timeline: z.object({ latestSeq: z.number() }) }),
});

/** Reads an export's events, and the number of events that the run had when it was exported. */
export function readExportedEvents(file: string): { events: AuditedEvent[]; lastSeq: number } {
  const { data, error } = exportSchema.safeParse(readExport(file));
  if (data) return { events: data.canonicalEvents, lastSeq: data.projection.timeline.latestSeq };
  const causes = z.prettifyError(new z.ZodError(error.issues.slice(0, 3)));
  throw new ConveneError('VALIDATION_ERROR', `${file} is not a whole export of a run:\n${causes}`);
}
