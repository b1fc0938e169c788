import { ConveneError } from './errors';
import { parseJsonBytes } from './macp/json-bytes';
import type { JsonObject } from './run/descriptor';
import { asObject } from './run/json';
import { parseJsonText, readTextFile } from './text-file';

const MAX_BYTES = 500 * 1024 * 1024;

/** One run's export, from JSON or JSON Lines. Nothing but its outline is checked. */
export function readExport(file: string): JsonObject {
  const text = readTextFile(file, { maxBytes: MAX_BYTES });
  const [firstLine = ''] = /\S[^\r\n]*/.exec(text) ?? [];
  const isLines = asObject(parseJsonBytes(Buffer.from(firstLine)))?.type === 'header';
  const exported = isLines ? joinLines(text, file) : asObject(parseJsonText(text, file));
  if (exported && asObject(exported.run)) return exported;
  const message = `${file} is not one run's export. Make one with convene runs export ID.`;
  throw new ConveneError('VALIDATION_ERROR', message);
}

function joinLines(text: string, file: string): JsonObject {
  const [header, ...events] = text
    .split(/\r\n?|\n/)
    .map((line, index) => asObject(line.trim() && parseJsonText(line, `${file}:${index + 1}`)))
    .filter((line) => line !== undefined);
  const linesOf = (kind: string): JsonObject[] => events.filter(({ type }) => type === kind);
  return {
    ...header,
    canonicalEvents: linesOf('canonical_event').map((line) => ({ ...line, type: line.eventType })),
    rawEvents: linesOf('raw_event'),
  };
}
