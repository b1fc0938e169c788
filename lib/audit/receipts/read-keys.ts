import { keySetSchema, RECEIPT_KEYS_PATH, type KeySet } from '../../records/receipt';
import { ConveneError, messageOf } from '../../util/errors';
import { parseJsonText, readTextFile } from '../../util/text-file';

const FETCH_TIMEOUT_MS = 10_000;

const invalid = (source: string, problem: string): ConveneError =>
  new ConveneError('VALIDATION_ERROR', `${source}: ${problem}`);

/** Reads a JSON Web Key Set from a file or URL. A URL without a path gets `RECEIPT_KEYS_PATH`. */
export async function readKeys(source: string): Promise<KeySet> {
  const text = /^https?:\/\//i.test(source) ? await download(source) : readTextFile(source);
  const { data } = keySetSchema.safeParse(parseJsonText(text, source));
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
