import type { ReactNode } from 'react';
import type { FileRef } from '../../lib/run/panel/definition';
import { client, download, useAction } from '../data/api';
import { TextButton } from './buttons';
import { formatNumber, shortId } from './format';

export const fileLabel = ({ name, sha256 }: FileRef): string => name ?? shortId(sha256);

/** A file input's name, type and size. A click downloads it. */
export function StoredFile({ file }: { file: FileRef }): ReactNode {
  const { sha256, mediaType, size } = file;
  // The name is the uploader's, so its extension must not decide which program opens the file.
  const savedName = `${fileLabel(file).replace(/\.\w+$/, '')}.${mediaType.split('/')[1]}`;
  const save = useAction(() =>
    download(savedName, client.callRaw('GET /files/:sha256', { params: { sha256 } })),
  );
  return (
    <>
      <TextButton onClick={() => save.mutate()}>{fileLabel(file)}</TextButton> ({mediaType},{' '}
      {formatNumber(Math.ceil(size / 1024))} KiB)
    </>
  );
}
