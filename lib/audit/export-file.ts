import { z } from 'zod';
import { wireEventSchema } from '../run/event';
import { asObject, MAX_DEPTH, type JsonObject } from '../run/json';
import { ConveneError } from '../util/errors';
import { parseJsonText, readTextFile } from '../util/text-file';
import type { AuditedEvent } from './verify-chains';

const MAX_BYTES = 500 * 1024 * 1024;

/** Reads one run's export from JSON or JSON Lines. Checks only that it has a `run` object. */
export function readExport(file: string): JsonObject {
  const text = readTextFile(file, { maxBytes: MAX_BYTES });
  const [firstLine = ''] = /\S[^\r\n]*/.exec(text) ?? [];
  const isLines = isHeaderLine(firstLine);
  const exported = isLines ? parseJsonLines(text, file) : asObject(parseJsonText(text, file));
  if (exported && asObject(exported.run) && isHashable(exported)) return exported;
  const message = `${file} is not one run's export. Make one with convene runs export ID.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

function isHeaderLine(line: string): boolean {
  try {
    return asObject(JSON.parse(line))?.type === 'header';
  } catch {
    return false;
  }
}

/** False for a number such as 1e999, or nesting that no export has. Neither can be hashed. */
function isHashable(value: unknown, depth = 4 * MAX_DEPTH): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((child) => isHashable(child, depth - 1));
}

/** The bundle's list for each type of line after the header. */
const LISTS = new Map<unknown, string>([
  ['canonical_event', 'canonicalEvents'],
  ['raw_event', 'rawEvents'],
  ['model_call', 'modelCalls'],
  ['late_model_call', 'lateModelCalls'],
]);

/** Gives the bundle that JSON would. What has no place in it goes to `unknownLines`. */
function parseJsonLines(text: string, file: string): JsonObject {
  const [first, ...lines] = text
    .split(/\r\n?|\n/)
    .flatMap((line, index) => (line.trim() ? [parseJsonText(line, `${file}:${index + 1}`)] : []));
  const { type, ...header } = first as JsonObject;
  const lists = Object.fromEntries([...LISTS.values()].map((name) => [name, [] as unknown[]]));
  const unknownLines = Object.keys(lists).some((name) => name in header) ? [first] : [];
  for (const line of lines) {
    const { type: lineType, ...item } = asObject(line) ?? {};
    const { eventType, ...event } = item;
    const list = lists[LISTS.get(lineType) ?? ''] ?? unknownLines;
    list.push(lineType === 'canonical_event' ? { ...event, type: eventType } : item);
  }
  return { ...header, ...lists, ...(unknownLines.length > 0 && { unknownLines }) };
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
