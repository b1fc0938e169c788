import { ConveneError, messageOf } from '../errors';
import type { JsonObject } from '../run/descriptor';
import { asObject } from '../run/json';
import { readTextFile } from '../text-file';
import { keySetSchema, RECEIPT_KEYS_PATH, type KeySet } from './receipt';

const MAX_EXPORT_BYTES = 400 * 1024 * 1024;
const FETCH_TIMEOUT_MS = 10_000;

const invalid = (source: string, problem: string): ConveneError =>
  new ConveneError('VALIDATION_ERROR', `${source}: ${problem}`);

function parseJson(text: string, source: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalid(source, `not valid JSON (${messageOf(error)})`);
  }
}

/** One run's export, as JSON or as JSON Lines. */
export function readExport(file: string): JsonObject {
  const text = readTextFile(file, { maxBytes: MAX_EXPORT_BYTES });
  const isLines = /^\s*\{"type":"header"/.test(text);
  const exported = isLines ? fromLines(text, file) : asObject(parseJson(text, file));
  if (exported && asObject(exported.run)) return exported;
  throw invalid(file, "not one run's export. Make one with convene runs export ID.");
}

function fromLines(text: string, file: string): JsonObject {
  const [header, ...events] = text
    .split(/\r\n?|\n/)
    .map((line, index) => asObject(line.trim() && parseJson(line, `${file}:${index + 1}`)))
    .filter((line) => line !== undefined);
  const linesOf = (kind: string): JsonObject[] => events.filter(({ type }) => type === kind);
  return {
    ...header,
    canonicalEvents: linesOf('canonical_event').map((line) => ({ ...line, type: line.eventType })),
    rawEvents: linesOf('raw_event'),
  };
}

/** A JSON Web Key Set from a file or a URL. A server's own URL stands for its published keys. */
export async function readKeys(source: string): Promise<KeySet> {
  const text = /^https?:\/\//i.test(source) ? await download(source) : readTextFile(source);
  const { data } = keySetSchema.safeParse(parseJson(text, source));
  if (data) return data;
  throw invalid(source, `not a key set, such as a server has at ${RECEIPT_KEYS_PATH}.`);
}

async function download(source: string): Promise<string> {
  try {
    const url = new URL(source);
    if (url.pathname === '/') url.pathname = RECEIPT_KEYS_PATH;
    const response = await fetch(url, { signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
    if (!response.ok) throw new Error(`it answered ${response.status}`);
    return await response.text();
  } catch (error) {
    throw invalid(
      source,
      `the keys cannot be fetched: ${messageOf((error as Error).cause ?? error)}`,
    );
  }
}
