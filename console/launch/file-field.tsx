import { FileInput, Loader } from '@mantine/core';
import { useIsMutating, useMutation } from '@tanstack/react-query';
import { Upload } from 'lucide-react';
import { useMemo, type ReactNode } from 'react';
import type { FileRef } from '../../lib/run/panel/definition';
import { FILE_MEDIA_TYPES, MAX_INPUT_FILE_BYTES } from '../../lib/run/panel/files';
import { client } from '../data/api';
import { fileLabel } from '../ui/stored-file';

const UPLOAD_KEY = ['POST /files'];

const LIMIT = `${MAX_INPUT_FILE_BYTES / 2 ** 20} MiB`;

interface FileFieldProps {
  label: string;
  description?: string;
  error?: string;
  required: boolean;
  value?: FileRef;
  onChange: (file?: FileRef) => void;
}

/** A form is not submitted during an upload, because it would lack the file. */
export const useIsUploading = (): boolean => useIsMutating({ mutationKey: UPLOAD_KEY }) > 0;

/** Uploads a file as soon as it is chosen. Its value is the reference that the server returns. */
export function FileField({ value, onChange, error, ...field }: FileFieldProps): ReactNode {
  const upload = useMutation({
    mutationKey: UPLOAD_KEY,
    async mutationFn(file: File) {
      if (file.size > MAX_INPUT_FILE_BYTES)
        throw new Error(`${file.name} is larger than ${LIMIT}.`);
      return client.uploadFile(new Uint8Array(await file.arrayBuffer()), file.name);
    },
    // Here and not in `mutate`, which would keep the other fields' values from before the upload.
    onSuccess: (file) => onChange(file),
    onError: () => onChange(undefined),
  });
  // The input shows only a `File`'s name, and the value may come from an earlier run.
  const name = upload.isPending ? upload.variables.name : value && fileLabel(value);
  const shown = useMemo(() => (name ? new File([], name) : null), [name]);
  return (
    <FileInput
      {...field}
      placeholder={`An image or a PDF, up to ${LIMIT}`}
      accept={FILE_MEDIA_TYPES.join(',')}
      leftSection={upload.isPending ? <Loader size={14} /> : <Upload />}
      clearable
      clearButtonProps={{ 'aria-label': 'Remove the file' }}
      disabled={upload.isPending}
      error={upload.error?.message ?? error}
      value={shown}
      onChange={(file) => (file ? upload.mutate(file) : onChange(undefined))}
    />
  );
}
