import { z } from 'zod';
import { MAX_INPUT_FILE_BYTES, mediaTypeOf, SHA256 } from '../../lib/run/panel/files';
import { saveFile } from '../../lib/store/files';
import { ConveneError } from '../../lib/util/errors';
import { readUpload } from '../http/body';
import { defineRoutes, route } from '../http/route';
import { sendStoredFile } from '../http/send-file';

const fileRefSchema = z.object({
  sha256: z.string(),
  mediaType: z.string(),
  size: z.number().int(),
  name: z.string().optional(),
});

const fileName = z
  .string()
  .max(255)
  .regex(/^\P{Cc}+$/u, 'must be one line of text');

export const fileRoutes = defineRoutes(({ store }) => [
  route({
    method: 'post',
    path: '/files',
    summary:
      "Store the image or PDF in the body. The response is the value of a panel's file input",
    query: z.object({ name: fileName.optional() }),
    consumes: 'application/octet-stream',
    response: fileRefSchema,
    async handle({ query: { name }, req, res, audit }) {
      const content = await readUpload(req, res, MAX_INPUT_FILE_BYTES);
      const mediaType = mediaTypeOf(content);
      if (!mediaType) {
        const message = `The content of ${name ?? 'the file'} is not PNG, JPEG, GIF, WebP or PDF.`;
        throw new ConveneError('VALIDATION_ERROR', message);
      }
      const file = await saveFile(store, mediaType, content);
      await audit('file.upload', file.sha256, { mediaType, size: file.size });
      return { ...file, name };
    },
  }),
  route({
    method: 'get',
    path: '/files/:sha256',
    summary: 'Download a stored file',
    params: z.object({ sha256: z.string().regex(SHA256, 'must be 64 lower-case hex digits') }),
    produces: '*/*',
    handle: ({ params, res }) => sendStoredFile(store, params.sha256, res),
  }),
]);
