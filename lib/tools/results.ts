// A tool's result as the text that a model reads.
import { isWithinDepth } from '../macp/json-bytes';
import { objectsIn, parseJson } from '../models/apis/json';
import { asObject, asText, MAX_DEPTH, type JsonObject } from '../run/json';
import { wellFormed } from '../scenario/panels/answer';
import type { RpcResponse } from './connection';

/** Stored as a step's value and in recordings, so the field names must not change. */
export interface ToolResult {
  text: string;
  isError?: true;
}

/** More is recorded than a model is shown, because JSON must be whole to be redacted. */
const MAX_RECORDED_CHARS = 1_000_000;
const MAX_SHOWN_CHARS = 32_000;

export function readResult(response: RpcResponse, mask: (text: string) => string): ToolResult {
  const text = 'error' in response ? response.error : textOf(response.result);
  const isError = 'error' in response || response.result.isError === true;
  return { text: cut(mask(text), MAX_RECORDED_CHARS), ...(isError && { isError }) };
}

export const shownText = (text: string): string => cut(text, MAX_SHOWN_CHARS);

function cut(text: string, maxChars: number): string {
  if (text.length <= maxChars) return wellFormed(text);
  const notice = `[The result is cut off after ${maxChars} characters.]`;
  return `${wellFormed(text.slice(0, maxChars))}\n${notice}`;
}

const isJson = (text: string): boolean => /^\s*[[{]/.test(text) && parseJson(text) !== undefined;

function textOf({ content, structuredContent }: JsonObject): string {
  const texts = objectsIn(content).map(partText).filter(Boolean);
  // Python's SDK sends each item of a list as a part. As one list, their fields can be redacted.
  if (texts.length > 0 && texts.every(isJson))
    return texts.length > 1 ? `[${texts.join(',')}]` : texts[0]!;
  const structured = asObject(structuredContent);
  // It also wraps a plain value as `result`, which only repeats the text.
  const isRepeat = texts.length > 0 && Object.keys(structured ?? {}).join() === 'result';
  if (structured && !isRepeat && isWithinDepth(structured, MAX_DEPTH))
    texts.push(JSON.stringify(structured));
  return texts.join('\n');
}

function partText(part: JsonObject): string {
  if (part.type === 'text') return asText(part.text) ?? '';
  if (part.type === 'resource_link')
    return JSON.stringify({ name: asText(part.name), uri: asText(part.uri) });
  const { text, mimeType } = asObject(part.resource) ?? part;
  return asText(text) ?? `[${asText(mimeType) ?? asText(part.type) ?? 'content'} is left out]`;
}
