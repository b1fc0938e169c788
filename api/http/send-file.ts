import type { Response } from 'express';
import { loadFile } from '../../lib/store/files';
import type { Store } from '../../lib/store/store';
import { ConveneError } from '../../lib/util/errors';

/** Sends an uploaded file as a download, or throws `NOT_FOUND`. */
export async function sendStoredFile(store: Store, sha256: string, res: Response): Promise<void> {
  const file = await loadFile(store, sha256);
  if (!file) throw new ConveneError('NOT_FOUND', `There is no file ${sha256}.`);
  // A PDF can hold scripts, which must not run on the console's origin.
  res.attachment(`${sha256}.${file.mediaType.split('/')[1]}`).set({
    'content-type': file.mediaType,
    'content-security-policy': "sandbox; default-src 'none'",
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
  });
  res.send(file.content);
}
