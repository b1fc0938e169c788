// Reads the arguments of a tool call.
import { z } from 'zod';
import type { JsonObject } from '../run/json';
import type { FileRef } from '../run/panel/definition';
import { MAX_INPUT_FILE_BYTES, mediaTypeOf, SHA256 } from '../run/panel/files';
import type { Variant } from '../scenario/variant';
import { describeMissingFile } from '../store/file-inputs';
import { reserveFile } from '../store/files';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import { inputsByArgument, keyArgument } from './input-schema';
import { MAX_WAIT_SECONDS } from './wire';

/** The API's limit for a JSON body. A call may be larger only by its files. */
const MAX_INPUT_BYTES = 1024 * 1024;

const oneLine = z
  .string()
  .max(255)
  .regex(/^\P{Cc}+$/u, 'must be one line of text');

export const getRunArguments = z.strictObject({
  runId: z.guid('must be the runId that a tool answered with').toLowerCase(),
  waitSeconds: z
    .number()
    .min(0)
    .max(MAX_WAIT_SECONDS)
    .optional()
    .describe('How long to wait for the end. 0 answers at once. Many hosts give up after 60.'),
});

const fileArgument = z.strictObject(
  {
    data: z.string().optional(),
    sha256: z.string().regex(SHA256, 'must be 64 lower-case hex digits').optional(),
    name: oneLine.optional(),
    mediaType: z.string().optional(),
    size: z.number().optional(),
  },
  {
    error: ({ code }) =>
      code === 'invalid_type' ? 'takes a file, as {"data": BASE64} or {"sha256": HASH}' : undefined,
  },
);

export interface FileStorage {
  store: Store;
  saveFile(mediaType: string, content: Buffer): Promise<FileRef>;
}

/** Throws a `VALIDATION_ERROR` that names each bad value by its `path`. */
export function parseArgument<Value>(
  schema: z.ZodType<Value>,
  value: unknown,
  ...path: string[]
): Value {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(
    (issue) => `${[...path, ...issue.path].join('.') || 'arguments'}: ${issue.message}`,
  );
  throw new ConveneError('VALIDATION_ERROR', problems.join('; '));
}

/** Separates the key from the inputs, and stores the files. Compiling checks the other inputs. */
export async function readArguments(
  { inputRules, panel }: Variant,
  given: JsonObject,
  storage: FileStorage,
): Promise<{ inputs: JsonObject; idempotencyKey?: string }> {
  const names = inputsByArgument(inputRules);
  const keyName = keyArgument(names);
  const { [keyName]: key, ...rest } = given;
  const idempotencyKey = parseArgument(oneLine.nullish(), key, keyName) ?? undefined;

  const inputs = Object.fromEntries(
    Object.entries(rest).map(([argument, value]) => [names.get(argument) ?? argument, value]),
  );
  for (const name of panel?.definition.fileInputs ?? []) {
    if (Object.hasOwn(inputs, name)) inputs[name] = await toFileRef(name, inputs[name], storage);
  }
  if (Buffer.byteLength(JSON.stringify(inputs)) > MAX_INPUT_BYTES) {
    const message = `Without their files, the inputs are larger than ${MAX_INPUT_BYTES} bytes.`;
    throw new ConveneError('PAYLOAD_TOO_LARGE', message);
  }
  return { inputs, idempotencyKey };
}

async function toFileRef(input: string, value: unknown, storage: FileStorage): Promise<FileRef> {
  const invalid = (problem: string): ConveneError =>
    new ConveneError('VALIDATION_ERROR', `inputs.${input}: ${problem}`);
  const { data, sha256, name } = parseArgument(fileArgument, value, 'inputs', input);
  if ((data === undefined) === (sha256 === undefined)) throw invalid('give either data or sha256');

  let file: FileRef | undefined;
  if (data === undefined) {
    file = await reserveFile(storage.store, sha256!);
    if (!file) throw invalid(describeMissingFile(sha256!));
  } else {
    const base64 = data.replace(/^data:[^,]{0,200};base64,/, '');
    // Buffer.from would skip such characters.
    if (/[^\w\s+/=-]/.test(base64)) throw invalid('data is not base64');
    const content = Buffer.from(base64, 'base64');
    if (content.length > MAX_INPUT_FILE_BYTES) {
      const message = `inputs.${input}: the file is larger than ${MAX_INPUT_FILE_BYTES} bytes`;
      throw new ConveneError('PAYLOAD_TOO_LARGE', message);
    }
    const mediaType = mediaTypeOf(content);
    if (!mediaType) throw invalid('data is not a PNG, JPEG, GIF, WebP or PDF in base64');
    file = await storage.saveFile(mediaType, content);
  }
  return name === undefined ? file : { ...file, name };
}
