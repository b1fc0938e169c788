import { createHash } from 'node:crypto';
import path from 'node:path';
import type { ApiClient } from '../../../api/route-types';
import type { JsonObject } from '../../../lib/run/json';
import type { FileRef } from '../../../lib/run/panel/definition';
import { fileInputNames, mediaTypeOf } from '../../../lib/run/panel/files';
import { gatherInputs } from '../../../lib/scenario/inputs/parse';
import { ConveneError } from '../../../lib/util/errors';
import { uploadFileInputs } from '../../file-inputs';

/** Reads `--inputs` and `--set` for a dry run. An `@PATH` becomes its reference, with no upload. */
export async function gatherLocalInputs(
  schema: JsonObject,
  { inputs: file, set = [] }: { inputs?: string; set?: string[] },
): Promise<JsonObject> {
  const client = { uploadFile: describeFile } as ApiClient;
  let inputs = gatherInputs(schema, file, set);
  for (const name of fileInputNames(schema)) {
    const isFromFile = file !== undefined && !set.some((each) => each.startsWith(`${name}=`));
    inputs = await uploadFileInputs(client, inputs, [name], isFromFile ? path.dirname(file) : '.');
  }
  return inputs;
}

function describeFile(content: Uint8Array, name?: string): Promise<FileRef> {
  const mediaType = mediaTypeOf(content);
  if (!mediaType)
    throw new ConveneError('VALIDATION_ERROR', `${name} is not a PNG, JPEG, GIF, WebP or PDF file`);
  const sha256 = createHash('sha256').update(content).digest('hex');
  return Promise.resolve({ sha256, mediaType, size: content.length, name });
}
