import { isObject, type JsonObject } from '../run/json';
import type { FileRef } from '../run/panel/definition';
import type { RequestOptions } from './http';

/** A `File` is a `Blob`, and Node's `Buffer` is a `Uint8Array`. */
export type FileContent = Uint8Array | ArrayBuffer | Blob;

type Request = <Result>(method: string, path: string, options: RequestOptions) => Promise<Result>;

/** `instanceof` alone would miss bytes from another realm, such as a frame. */
function isFileContent(value: unknown): value is FileContent {
  const tag = Object.prototype.toString.call(value);
  return /^\[object (Uint8Array|ArrayBuffer|Blob|File)\]$/.test(tag);
}

export async function readFile(file: FileContent): Promise<{ bytes: Uint8Array; name?: string }> {
  if (!isFileContent(file)) {
    throw new TypeError("A file must be given as bytes or a Blob. Read a path's content first.");
  }
  const bytes = new Uint8Array('arrayBuffer' in file ? await file.arrayBuffer() : file);
  return { bytes, name: (file as { name?: string }).name || undefined };
}

export async function uploadFile(
  request: Request,
  file: FileContent,
  name?: string,
): Promise<FileRef> {
  const read = await readFile(file);
  return request('POST', '/files', { body: read.bytes, query: { name: name ?? read.name } });
}

/** Returns the inputs, with each file uploaded and replaced by its reference. */
export async function uploadInputs<Inputs>(
  request: Request,
  inputs: Inputs,
): Promise<Inputs | JsonObject> {
  // Not copied, because a copy would lose an inherited `toJSON`.
  if (!isObject(inputs) || !Object.values(inputs).some(isFileContent)) return inputs;
  const uploaded: JsonObject = { ...inputs };
  for (const [name, value] of Object.entries(inputs)) {
    if (isFileContent(value)) uploaded[name] = await uploadFile(request, value);
  }
  return uploaded;
}
