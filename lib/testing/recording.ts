// The file of replies that `convene test --record` writes. Requests are kept only as hashes.
import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import type { RecordKey } from '../gateway/record-keys';
import { summarizeReply } from '../models/apis';
import { modelCallSchema } from '../records/model-call';
import { jsonObjectSchema } from '../run/descriptor';
import { displayPath } from '../scenario/problem';
import { formatPath, type Path } from '../scenario/values';
import { ConveneError, messageOf } from '../util/errors';
import { parseJsonText, readTextFile } from '../util/text-file';

const MAX_RECORDING_BYTES = 256 * 1024 * 1024;

const recordedCallSchema = modelCallSchema
  .pick({ seat: true, model: true, api: true, requestHash: true, occurrence: true })
  .extend({
    reply: jsonObjectSchema.optional(),
    /** A provider's message is left out, since it may quote part of a key or an address. */
    error: z.object({ code: z.string(), status: z.int().optional() }).optional(),
  })
  .refine(
    ({ api, reply, error }) => error !== undefined || summarizeReply(api, reply) !== undefined,
    "has neither a model's reply nor an error",
  );

const recordedReplySchema = z
  .object({
    seat: z.string(),
    requestHash: z.string(),
    answer: z
      .object({
        outcome: z.string().nullable(),
        confidence: z.number().optional(),
        reason: z.string(),
        fields: jsonObjectSchema.optional(),
      })
      .optional(),
    error: z.object({ code: z.string() }).optional(),
  })
  .refine(({ answer, error }) => answer ?? error, 'has neither an answer nor an error');

const listedToolSchema = z.object({
  name: z.string(),
  description: z.string().optional(),
  inputSchema: jsonObjectSchema,
  isRepeatable: z.boolean(),
  hasEffect: z.literal(true).optional(),
});

const recordedToolResultSchema = modelCallSchema
  .pick({ seat: true, requestHash: true, occurrence: true })
  .extend({
    /** A server's list of tools, or a call's result before the guard redacts it. */
    value: z.union([
      z.array(listedToolSchema),
      z.object({ text: z.string(), isError: z.literal(true).optional() }),
    ]),
  });

const recordingSchema = z.object({
  version: z.literal(1, 'must be 1; a newer Convene may have written it'),
  /** `CONVENE_MODEL` at the time. */
  defaultModel: z.string().optional(),
  cases: z.array(
    z.object({
      /** For readers. A case is found by `inputsHash`, so a test may be renamed. */
      test: z.string(),
      inputsHash: z.string(),
      calls: z.array(recordedCallSchema),
      remoteReplies: z.array(recordedReplySchema).optional(),
      toolResults: z.array(recordedToolResultSchema).optional(),
    }),
  ),
});

export type Recording = z.infer<typeof recordingSchema>;
export type RecordedCall = z.infer<typeof recordedCallSchema>;
export type RecordedReply = z.infer<typeof recordedReplySchema>;
export type RecordedToolResult = z.infer<typeof recordedToolResultSchema>;

/** Undefined if there is no such file. */
export function readRecording(file: string): Recording | undefined {
  if (!existsSync(file)) return undefined;
  const name = displayPath(file);
  const text = readTextFile(name, { maxBytes: MAX_RECORDING_BYTES });
  const { data, error } = recordingSchema.safeParse(parseJsonText(text, name));
  if (data) return data;
  const { path, message } = error.issues[0]!;
  const place = formatPath(path as Path) || 'the file';
  throw new ConveneError('VALIDATION_ERROR', `${name} is not a recording: ${place}: ${message}`);
}

/** Not by locale, so that every machine writes the same order. */
const compareText = (a: string, b: string): number => Number(a > b) - Number(a < b);

const compareRequests = (a: RecordedReply, b: RecordedReply): number =>
  compareText(a.seat, b.seat) || compareText(a.requestHash, b.requestHash);

const compareCalls = (a: RecordKey, b: RecordKey): number =>
  compareRequests(a, b) || a.occurrence - b.occurrence;

/** Replaces the file in one step. A reply keeps its order of keys, which a later request may quote. */
export function writeRecording(
  file: string,
  { defaultModel, cases }: Omit<Recording, 'version'>,
): void {
  const sorted = cases
    .map(({ calls, remoteReplies = [], toolResults = [], ...each }) => ({
      ...each,
      calls: [...calls].sort(compareCalls),
      ...(remoteReplies.length > 0 && { remoteReplies: [...remoteReplies].sort(compareRequests) }),
      ...(toolResults.length > 0 && { toolResults: [...toolResults].sort(compareCalls) }),
    }))
    .sort((a, b) => compareText(a.inputsHash, b.inputsHash));
  const recording: Recording = { version: 1, defaultModel, cases: sorted };
  const tempFile = `${file}.${process.pid}.tmp`;
  try {
    writeFileSync(tempFile, `${JSON.stringify(recording, null, 2)}\n`);
    renameSync(tempFile, file);
  } catch (cause) {
    rmSync(tempFile, { force: true });
    const message = `${displayPath(file)} cannot be written: ${messageOf(cause)}`;
    throw new ConveneError('VALIDATION_ERROR', message, { cause });
  }
}
