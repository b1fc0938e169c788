import { homedir } from 'node:os';
import path from 'node:path';
import type { ApiClient } from '../api/route-types';
import type { JsonObject } from '../lib/run/json';
import { MAX_INPUT_FILE_BYTES } from '../lib/run/panel/files';
import { quote } from '../lib/scenario/values';
import { ConveneError } from '../lib/util/errors';
import { readUserFile } from '../lib/util/text-file';

/**
 * Uploads the file of each input in `names` whose value is `@PATH`, and puts its reference in that
 * place. A relative path starts at `folder`.
 */
export async function uploadFileInputs(
  client: ApiClient,
  inputs: JsonObject,
  names: string[],
  folder: string,
): Promise<JsonObject> {
  const uploaded = { ...inputs };
  for (const name of names) {
    const value = inputs[name];
    if (typeof value !== 'string') continue;
    if (!/^@./.test(value)) {
      throw new ConveneError(
        'VALIDATION_ERROR',
        `input "${name}" takes a file: write @ and its path, such as ${quote(`@${value.replace(/^@/, '') || 'photo.jpg'}`)}`,
      );
    }
    // A shell does not expand a `~` that follows `@`.
    const file = path.resolve(folder, value.slice(1).replace(/^~(?=\/)/, homedir));
    const content = readUserFile(file, { maxBytes: MAX_INPUT_FILE_BYTES });
    uploaded[name] = await client.uploadFile(content, path.basename(file));
  }
  return uploaded;
}
