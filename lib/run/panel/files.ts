// A panel's `type: file` inputs, as the API, the CLI and the console see them.
import { asObject, asText, type JsonObject } from '../json';
import type { RunPlan } from '../plan';
import type { FileRef } from './definition';

export const MAX_INPUT_FILE_BYTES = 20 * 1024 * 1024;
export const SHA256 = /^[0-9a-f]{64}$/;

/** Each accepted media type, with how its content begins when read as Latin-1. */
const SIGNATURES = {
  'image/png': /^\x89PNG\r\n\cZ\n/,
  'image/jpeg': /^\xff\xd8\xff/,
  'image/gif': /^GIF8[79]a/,
  'image/webp': /^RIFF.{4}WEBPVP8/s,
  // PDF readers skip a byte-order mark and white space, which some generators write.
  'application/pdf': /^(\xef\xbb\xbf)?\s*%PDF-\d/,
};

export const FILE_MEDIA_TYPES = Object.keys(SIGNATURES);

/** Undefined unless the content is of an accepted type. */
export function mediaTypeOf(content: Uint8Array): string | undefined {
  const start = String.fromCharCode(...content.subarray(0, 64));
  return Object.entries(SIGNATURES).find(([, signature]) => signature.test(start))?.[0];
}

export function isFileRef(value: unknown): value is FileRef {
  const { sha256, mediaType, size, name = '' } = asObject(value) ?? {};
  const hasDetails = typeof size === 'number' && typeof name === 'string';
  return (
    hasDetails &&
    SHA256.test(asText(sha256) ?? '') &&
    FILE_MEDIA_TYPES.includes(mediaType as string)
  );
}

export function isFileSchema(schema: unknown): boolean {
  return asObject(schema)?.['x-convene-type'] === 'file';
}

export function fileInputNames(inputSchema: JsonObject): string[] {
  const properties = asObject(inputSchema.properties) ?? {};
  return Object.keys(properties).filter((name) => isFileSchema(properties[name]));
}

/** The files that a run is given, each with the name of its input. */
export function filesOfPlan({ scenario }: RunPlan): { input: string; file: FileRef }[] {
  return (scenario?.panel?.fileInputs ?? []).flatMap((input) => {
    const file = Object.hasOwn(scenario!.inputs, input) && asObject(scenario!.inputs[input]);
    return file ? { input, file: file as unknown as FileRef } : [];
  });
}
