// The content of a case's files is added at the last moment, so that no record holds a copy.
import { retryOnStore } from '../gateway/deps';
import type { Model } from '../models/types';
import { asObject, asText, type JsonObject } from '../run/json';
import type { FileRef } from '../run/panel/definition';
import { FILE_URL_PREFIX } from '../scenario/panels/prompt';
import { loadFile } from '../store/files';
import type { Store } from '../store/store';
import { ConveneError } from '../util/errors';
import type { SeatContext } from './seat-context';

/** The file inputs that the seat sees, by name. */
export async function filesOf({
  store,
  panel,
  seatCase,
  stopped,
}: SeatContext): Promise<Record<string, FileRef & { content: Buffer }>> {
  const files: Record<string, FileRef & { content: Buffer }> = {};
  for (const name of panel.fileInputs) {
    const ref = seatCase.inputs[name] as FileRef | undefined;
    if (!ref) continue;
    const { content } = await retryOnStore(() => requireFile(store, ref.sha256), stopped);
    files[name] = { ...ref, content };
  }
  return files;
}

async function requireFile(
  store: Store,
  sha256: string,
): Promise<{ mediaType: string; content: Buffer }> {
  const file = await loadFile(store, sha256);
  if (file) return file;
  throw new ConveneError('NOT_FOUND', `The file ${sha256} is no longer stored.`);
}

/** The same model, which is sent each file's content in place of its `convene-file:` URL. */
export function withFileContents(store: Store, model: Model): Model {
  async function dataUrlOf(url: unknown): Promise<unknown> {
    if (!asText(url)?.startsWith(FILE_URL_PREFIX)) return url;
    const { mediaType, content } = await requireFile(
      store,
      (url as string).slice(FILE_URL_PREFIX.length),
    );
    return `data:${mediaType};base64,${content.toString('base64')}`;
  }

  async function expandPart(part: JsonObject): Promise<JsonObject> {
    const [image, file] = [asObject(part.image_url), asObject(part.file)];
    if (image) return { ...part, image_url: { url: await dataUrlOf(image.url) } };
    return file ? { ...part, file: { ...file, file_data: await dataUrlOf(file.file_data) } } : part;
  }

  async function expandMessage(message: JsonObject): Promise<JsonObject> {
    if (!Array.isArray(message.content)) return message;
    return {
      ...message,
      content: await Promise.all((message.content as JsonObject[]).map(expandPart)),
    };
  }

  return {
    ...model,
    async send(request, signal) {
      const expand = () => Promise.all((request.body.messages as JsonObject[]).map(expandMessage));
      const messages = await retryOnStore(expand, signal);
      return model.send({ ...request, body: { ...request.body, messages } }, signal);
    },
  };
}
