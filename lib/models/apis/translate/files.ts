// Images and documents. An address is passed to a provider that fetches it, and never fetched here.
import type { LanguageModelV3, LanguageModelV3FilePart } from '@ai-sdk/provider';
import { familyOf } from './family';
import { invalidField } from './parse';
import type { FilePart } from './types';

export type SupportedUrls = Record<string, RegExp[]>;

const IMAGE_EXTENSION = /\.(png|gif|webp|jpe?g)$/i;

export async function supportedUrlsOf(model: LanguageModelV3): Promise<SupportedUrls> {
  const declared = await model.supportedUrls;
  // A compatible server declares none, though its API takes an image's address.
  return familyOf(model) === 'openai' ? { 'image/*': [/^/], ...declared } : declared;
}

function isSupported(url: URL, mediaType: string, supportedUrls: SupportedUrls): boolean {
  return Object.entries(supportedUrls).some(
    ([type, patterns]) =>
      mediaType.startsWith(type.replace(/\*.*/, '')) &&
      patterns.some((pattern) => pattern.test(url.href)),
  );
}

function readDataUrl({ url, mediaType, field }: FilePart): { data: string; mediaType: string } {
  const comma = url.indexOf(',');
  const header = url.slice('data:'.length, Math.max(comma, 0)).toLowerCase().split(';');
  const data = url.slice(comma + 1).replace(/\s/g, '');
  if (header.at(-1) !== 'base64' || data === '' || /[^\w+/=-]/.test(data)) {
    throw invalidField(field, 'expected a data URL of the form data:<media type>;base64,<data>');
  }
  return { data, mediaType: header[0] || mediaType };
}

function readAddress(
  part: FilePart,
  supportedUrls: SupportedUrls,
): { data: URL; mediaType: string } {
  // Other schemes, such as s3:, would be read with the worker's credentials.
  if (!/^https?:/i.test(part.url) || !URL.canParse(part.url)) {
    throw invalidField(part.field, 'expected a data URL, or an http or https URL');
  }
  const url = new URL(part.url);
  const extension = IMAGE_EXTENSION.exec(url.pathname)?.[1]?.toLowerCase();
  const mediaType = extension ? `image/${extension.replace('jpg', 'jpeg')}` : part.mediaType;
  if (!isSupported(url, mediaType, supportedUrls)) {
    throw invalidField(
      part.field,
      "this model's provider cannot fetch this URL. Send the file's data",
    );
  }
  return { data: url, mediaType };
}

export function filePartOf(part: FilePart, supportedUrls: SupportedUrls): LanguageModelV3FilePart {
  const source = /^data:/i.test(part.url) ? readDataUrl(part) : readAddress(part, supportedUrls);
  return { type: 'file', filename: part.filename, ...source };
}

/** OpenAI's `file_data` is a data URL or bare base64. */
export function asDataUrl(data: string, mediaType: string): string {
  return /^data:/i.test(data) ? data : `data:${mediaType};base64,${data}`;
}
