// Separates a model's thinking from its answer, where a server returns both as content.
import { objectsIn, textOrEmpty } from './json';

export interface SplitContent {
  thinking: string;
  answer: string;
  /** A leading thinking block has no closing tag, so the model never reached its answer. */
  isUnclosed: boolean;
}

const OPENING_TAG = /^\s*<(think|thinking)>/;
const ANY_TAG = /<(\/?)think(?:ing)?>/;

/** Whether the position is between double quotes or backticks on its line, as in a JSON string. */
function isQuoted(text: string, index: number): boolean {
  const before = text.slice(text.lastIndexOf('\n', index) + 1, index).replace(/\\./g, '');
  const [after = ''] = text.slice(index).split('\n', 1);
  return ['"', '`'].some((mark) => before.split(mark).length % 2 === 0 && after.includes(mark));
}

/** Some chat templates put the opening tag in the prompt, so the reply has only the closing one. */
function splitAtLoneClosingTag(text: string): SplitContent {
  const tag = ANY_TAG.exec(text);
  if (!tag?.[1] || isQuoted(text, tag.index)) {
    return { thinking: '', answer: text, isUnclosed: false };
  }
  return {
    thinking: text.slice(0, tag.index).trim(),
    answer: text.slice(tag.index + tag[0].length).trimStart(),
    isUnclosed: false,
  };
}

export function joinThinking(thoughts: string[]): string {
  return thoughts.filter(Boolean).join('\n\n');
}

export function splitThinking(text: string): SplitContent {
  const thoughts: string[] = [];
  let answer = text;
  for (let tag = OPENING_TAG.exec(answer); tag; tag = OPENING_TAG.exec(answer)) {
    const closingTag = `</${tag[1]}>`;
    const end = answer.indexOf(closingTag);
    thoughts.push(answer.slice(tag[0].length, end < 0 ? undefined : end).trim());
    if (end < 0) return { thinking: joinThinking(thoughts), answer: '', isUnclosed: true };
    answer = answer.slice(end + closingTag.length).trimStart();
  }
  if (thoughts.length === 0) return splitAtLoneClosingTag(text);
  return { thinking: joinThinking(thoughts), answer, isUnclosed: false };
}

/** A string, or the text in a list of strings and parts. */
function textIn(value: unknown): string {
  if (!Array.isArray(value)) return textOrEmpty(value);
  return value.map((part) => textOrEmpty(part) || textOrEmpty(objectsIn([part])[0]?.text)).join('');
}

/** Reads a chat message's `content`, which is a string or, on some servers, a list of parts. */
export function splitChatContent(content: unknown): SplitContent & { refusal: string } {
  const parts = objectsIn(content);
  const thoughts = parts.filter(({ type }) => type === 'thinking' || type === 'reasoning');
  const thoughtParts = new Set<unknown>(thoughts);
  const split = splitThinking(
    textIn(Array.isArray(content) ? content.filter((part) => !thoughtParts.has(part)) : content),
  );
  return {
    ...split,
    thinking: joinThinking([
      ...thoughts.map((part) =>
        textIn(part.thinking ?? part.reasoning ?? part.summary ?? part.text),
      ),
      split.thinking,
    ]),
    refusal: parts.map((part) => textOrEmpty(part.refusal)).join(''),
  };
}
