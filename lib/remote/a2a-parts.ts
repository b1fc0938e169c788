// The case as the parts of an A2A message, and the answer among the parts that come back.
import { Message, type Part, type Task } from '@a2a-js/sdk';
import { isObject } from '../run/json';
import { instructionsFor } from '../scenario/panels/prompt';
import type { RemoteRequest } from './protocol';

// Cards often say `text` or `data` where they should give a media type.
const TEXT_MODE = /^(text\b|\*)/i;
const JSON_MODE = /json|^(data$|\*|application\/\*)/i;

/** Text for an agent that is a model, and data for one that is a program, as `inputModes` allow. */
export function messageFor(
  { seatCase, files, idempotencyKey, mode }: RemoteRequest,
  inputModes: string[],
): Message {
  const takesText = inputModes.some((mode) => TEXT_MODE.test(mode));
  const takesJson = inputModes.some((mode) => JSON_MODE.test(mode));
  const text = `${instructionsFor(seatCase)}\n\nThe user message:\n${JSON.stringify(seatCase)}`;
  const fileParts = Object.entries(files).map(([input, { content, mediaType, name }]) => ({
    raw: content.toString('base64'),
    mediaType,
    filename: name ?? input,
    metadata: { input },
  }));
  // Text and data name no media type, since a strict agent refuses one that its card spells otherwise.
  const parts = [
    ...(takesText || !takesJson ? [{ text }] : []),
    ...(takesJson || !takesText ? [{ data: seatCase }] : []),
    ...fileParts,
  ];
  const metadata = { conveneMode: mode };
  return Message.fromJSON({ messageId: idempotencyKey, role: 'ROLE_USER', parts, metadata });
}

/** Text that holds the answer, if there is one. Data with an `outcome` counts before any text. */
export function answerIn(reply: Message | Task): string {
  const holders = 'parts' in reply ? [reply] : [...reply.artifacts, reply.status?.message];
  const data = holders
    .flatMap((holder) => holder?.parts ?? [])
    .flatMap(({ content }) => (content?.$case === 'data' ? [content.value as unknown] : []));
  const answers = data.filter((value) => isObject(value) && 'outcome' in value);
  if (answers.length > 0) return jsonLines(answers);
  return holders.map(textIn).join('\n').trim() || jsonLines(data);
}

/** Parts are joined as they are, because an agent that streams may split one word among them. */
export function textIn(holder?: { parts: Part[] }): string {
  return holder?.parts.map(textOf).join('') ?? '';
}

function textOf({ content, mediaType }: Part): string {
  if (content?.$case === 'text') return content.value;
  const isJsonFile = content?.$case === 'raw' && /^application\/json\b/i.test(mediaType);
  return isJsonFile ? content.value.toString() : '';
}

function jsonLines(values: unknown[]): string {
  return [...new Set(values.map((value) => JSON.stringify(value)))].join('\n');
}
