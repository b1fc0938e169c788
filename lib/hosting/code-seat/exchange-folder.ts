import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { z } from 'zod';
import { parseJsonBytes } from '../../macp/json-bytes';
import { asObject, asText } from '../../run/json';
import { REQUEST_FILE, RESULT_FILE, type SeatRequest, type SeatResult } from './exchange';

const MAX_RESULT_MIB = 1;
const PRIVATE = { mode: 0o600 };

const resultSchema = z.union([
  z.object({ failure: z.string(), trace: z.string().optional() }),
  z.object({ answer: z.unknown() }),
]);

/** Creates `folder`, with the request and the files of the inputs that the case shows. */
export async function writeRequest(
  folder: string,
  request: SeatRequest,
  files: Record<string, Buffer>,
): Promise<void> {
  await mkdir(folder, { mode: 0o700 });
  const inputs = { ...request.case.inputs };
  for (const [index, [name, content]] of Object.entries(files).entries()) {
    const input = asObject(inputs[name]);
    if (!input) continue;
    // Libraries tell a file's type by its extension. The uploaded name is never part of the path.
    const extension = /^\w+\/(\w{1,10})$/.exec(asText(input.mediaType) ?? '')?.[1] ?? 'bin';
    const file = path.join(folder, `input-${index}.${extension}`);
    await writeFile(file, content, PRIVATE);
    inputs[name] = { ...input, path: file };
  }
  const text = JSON.stringify({ ...request, case: { ...request.case, inputs } });
  await writeFile(path.join(folder, REQUEST_FILE), text, PRIVATE);
}

/** Undefined if the process wrote no result. `token` is masked wherever the result holds it. */
export async function readResult(folder: string, token: string): Promise<SeatResult | undefined> {
  const file = path.join(folder, RESULT_FILE);
  const stats = await stat(file).catch(() => undefined);
  if (!stats) return undefined;
  if (stats.size > MAX_RESULT_MIB * 1024 * 1024)
    return { failure: `returned more than ${MAX_RESULT_MIB} MiB` };
  const text = (await readFile(file, 'utf8')).replaceAll(token, '[redacted]');
  const { data } = resultSchema.safeParse(parseJsonBytes(Buffer.from(text)));
  return data ?? { failure: 'returned a value that cannot be read as JSON' };
}
