// Reads an answer from a chat completion. convene_kit/replies.py does the same in Python, and
// test/fixtures/replies/vectors.json holds the two equal. Every Node agent loads this file.
import { isDeepStrictEqual } from 'node:util';
import { asObject, asText, isObject, MAX_DEPTH, type JsonObject } from '../run/json';
import { messageOf } from '../util/errors';
import { objectsIn, parseJson } from './apis/json';
import { finishOfReason } from './apis/summarize';
import { splitChatContent } from './apis/thinking';

export interface ChatMessage {
  role: string;
  /** Text, or a list of content parts. */
  content: unknown;
}

/** Returns the answer that a JSON object stands for, or throws an error that says what is wrong. */
export type ParseAnswer<Answer> = (object: JsonObject) => Answer;

/** The model replied, but gave no answer that can be used. */
export class UnreadableAnswerError extends Error {
  override name = 'UnreadableAnswerError';

  constructor(readonly reason: string) {
    super(`The model's answer could not be read: ${reason}`);
  }
}

const UNFINISHED = 'the reply was cut off';
const MAX_QUOTED_LENGTH = 500;

/** A thinking tag outside quotes, or the start of an object, even one with wrongly quoted keys. */
const MARK = /(?<![`"'])<(\/?)(think|thinking)>|\{[ \t\r\n]*(?:["'}]|\w+[ \t]*:)/g;

const quoted = (text: string): string => [...text].slice(0, MAX_QUOTED_LENGTH).join('');

/** The text of a finished reply, without thinking. Throws if it is unfinished or a refusal. */
export function readText(reply: unknown): string {
  const [choice = {}] = objectsIn(asObject(reply)?.choices);
  const message = asObject(choice.message);
  const content = splitChatContent(message?.content);
  const finish = finishOfReason(choice.finish_reason);
  const refusal = asText(message?.refusal) ?? content.refusal;
  if (refusal || finish === 'refused') {
    throw new UnreadableAnswerError(`the model refused${refusal && `: ${quoted(refusal)}`}`);
  }
  if (finish || content.isUnclosed || choice.finish_reason === 'error') {
    throw new UnreadableAnswerError(UNFINISHED);
  }
  if (!message) throw new UnreadableAnswerError('the reply is not a chat completion');
  return scan(content.answer).text;
}

/** The one answer among the JSON objects in `text`. Objects copied from `prompt` do not count. */
export function findAnswer<Answer>(text: string, parse: ParseAnswer<Answer>, prompt = ''): Answer {
  const found = scan(readText({ choices: [{ message: { content: text } }] }));
  if (found.hasOpenObject) throw new UnreadableAnswerError('a JSON object is not closed');
  // A prompt may spell out the possible answers, so a reply that is only JSON is never an echo.
  const isOnlyJson =
    found.sources[0] ===
    found.text
      .trim()
      .replace(/^```\w*|```$/g, '')
      .trim();
  const echoes = isOnlyJson ? '' : squeezed(prompt);
  const sources = found.sources.filter((source) => !echoes.includes(squeezed(source)));

  let problem =
    found.sources.length > 0 ? 'its JSON only repeats the prompt' : 'it has no JSON object';
  for (const source of sources) {
    const object = parseObject(source);
    let answer: Answer;
    try {
      if (!object) throw new Error('its JSON is malformed');
      answer = parse(object);
    } catch (error) {
      problem = quoted(messageOf(error));
      continue;
    }
    // A second answer counts even if it is malformed, since it may be the one that was meant.
    const isRival = (other: string): boolean =>
      !isDeepStrictEqual(parseObject(other), object) &&
      (Object.keys(object).some((key) => other.includes(key)) || isAnswer(other, parse));
    if (sources.some(isRival)) throw new UnreadableAnswerError('it has several different answers');
    return answer;
  }
  throw new UnreadableAnswerError(problem);
}

/**
 * Asks for a JSON object, and once more, with the reason, if the reply is unreadable. `send`
 * returns a chat completion, and its errors are not caught.
 */
export async function askForJson<Answer>(
  send: (messages: ChatMessage[]) => Promise<unknown>,
  messages: readonly ChatMessage[],
  parse: ParseAnswer<Answer>,
): Promise<Answer> {
  const prompt = JSON.stringify(messages.map(({ content }) => content));
  const reply = await send([...messages]);
  let text = '';
  let reason: string;
  try {
    text = readText(reply);
    return findAnswer(text, parse, prompt);
  } catch (error) {
    if (!(error instanceof UnreadableAnswerError)) throw error;
    reason = error.reason;
  }
  // These words are part of a recorded request: if they change, a run in flight pays again.
  const secondReply = await send([
    ...messages,
    // Some servers refuse an empty message, or two in a row from the user.
    { role: 'assistant', content: text.trim() || '(no answer)' },
    {
      role: 'user',
      content: `Your answer could not be read: ${reason}\nAnswer again, with one JSON object and nothing else.`,
    },
  ]);
  return findAnswer(readText(secondReply), parse, prompt);
}

function isAnswer(source: string, parse: ParseAnswer<unknown>): boolean {
  const object = parseObject(source);
  try {
    if (object) parse(object);
    return object !== undefined;
  } catch {
    return false;
  }
}

/** Drops what differs between an object and its copy in a prompt: spacing and escapes. */
function squeezed(text: string): string {
  return text.replace(/\\+[nrt]?|[ \t\r\n]/g, '');
}

/** Finds the outermost objects, and removes the thinking blocks between them. */
function scan(content: string): { text: string; sources: string[]; hasOpenObject: boolean } {
  let text = '';
  let sources: string[] = [];
  let hasOpenObject = false;
  let position = 0;
  for (const { index, 0: mark, 1: slash, 2: tag } of content.matchAll(MARK)) {
    if (index < position || (hasOpenObject && !tag)) continue;
    text += content.slice(position, index);
    position = index;
    if (slash) {
      [text, sources, hasOpenObject, position] = ['', [], false, index + mark.length];
    } else if (tag) {
      const end = content.indexOf(`</${tag}>`, index);
      if (end < 0) throw new UnreadableAnswerError(UNFINISHED);
      position = end + mark.length + 1;
    } else {
      const source = objectAt(content, index);
      hasOpenObject = source === '';
      if (source) sources.push(source);
      text += source;
      position += source.length;
    }
  }
  return { text: text + content.slice(position), sources, hasOpenObject };
}

/** Each character from `start` on, and whether it is inside a JSON string. */
function* characters(text: string, start = 0): Generator<[string, boolean]> {
  let inString = false;
  let isEscaped = false;
  for (let index = start; index < text.length; index += 1) {
    const character = text.charAt(index);
    if (character === '"' && !isEscaped) inString = !inString;
    isEscaped = inString && !isEscaped && character === '\\';
    yield [character, inString];
  }
}

/** The text from the brace at `start` to the one that closes it. Empty if none does. */
function objectAt(text: string, start: number): string {
  let depth = 0;
  let end = start;
  for (const [character, inString] of characters(text, start)) {
    end += 1;
    if (!inString && character === '{') depth += 1;
    if (!inString && character === '}' && --depth === 0) return text.slice(start, end);
  }
  return '';
}

/** Allows raw line breaks in strings. A key that is given twice makes the object malformed. */
function parseObject(source: string): JsonObject | undefined {
  let json = '';
  let colons = 0;
  for (const [character, inString] of characters(source)) {
    json += inString && character < ' ' ? JSON.stringify(character).slice(1, -1) : character;
    if (!inString && character === ':') colons += 1;
  }
  const object = asObject(parseJson(json));
  return countKeys(object, MAX_DEPTH) === colons ? object : undefined;
}

/** Infinity if `value` is nested deeper than `depth`. */
function countKeys(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null) return 0;
  if (depth === 0) return Infinity;
  const items: unknown[] = Object.values(value);
  const own = isObject(value) ? items.length : 0;
  return items.reduce<number>((sum, item) => sum + countKeys(item, depth - 1), own);
}
