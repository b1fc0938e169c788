import { createHash, randomBytes } from 'node:crypto';
import type { Answer, FullAnswer, ModelRequest, ToolResult } from './types';

export const newId = (prefix = ''): string => prefix + randomBytes(12).toString('hex');

export const nowSeconds = (): number => Math.floor(Date.now() / 1000);

/** A number in [0, 1) that depends only on `keys`. */
export function fraction(...keys: unknown[]): number {
  return createHash('sha256').update(JSON.stringify(keys)).digest().readUInt32BE() / 2 ** 32;
}

export function check(condition: unknown, message: string): asserts condition {
  if (!condition) throw new Error(message);
}

export function nonEmptyList(value: unknown, message: string): any[] {
  check(Array.isArray(value) && value.length > 0, message);
  return value;
}

export function bearerToken({ headers }: ModelRequest): string | undefined {
  return /^Bearer (.+)$/i.exec(headers.authorization ?? '')?.[1];
}

/** The text in a string, a content part or a list of either. */
export function textsOf(content: any): string[] {
  if (typeof content === 'string') return [content];
  if (Array.isArray(content)) return content.flatMap(textsOf);
  if (content?.json !== undefined) return [JSON.stringify(content.json)];
  return typeof content?.text === 'string' ? [content.text] : [];
}

export interface Turn {
  texts?: string[];
  callIds?: string[];
  results?: ToolResult[];
}

/** Joins a conversation's turns. Every tool result needs an earlier call, and every call a result. */
export function readTurns(
  turns: Turn[],
  errors: { noCall(id: string): string; noResult(id: string): string },
): { texts: string[]; toolResults: ToolResult[] } {
  const unanswered: string[] = [];
  for (const { callIds = [], results = [] } of turns) {
    for (const { id } of results) {
      check(unanswered.includes(id), errors.noCall(id));
      unanswered.splice(unanswered.indexOf(id), 1);
    }
    unanswered.push(...callIds);
  }
  check(unanswered.length === 0, errors.noResult(unanswered.join(', ')));
  return {
    texts: turns.flatMap(({ texts = [], results = [] }) => [...textsOf(results), ...texts]),
    toolResults: turns.flatMap(({ results = [] }) => results),
  };
}

type ToolCall = FullAnswer['toolCalls'][number];

export function argumentsText({ arguments: value = {} }: ToolCall): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

export const argumentsObject = (call: ToolCall): object => JSON.parse(argumentsText(call));

/** Picks the vendor's name for the reason that the answer ended. */
export function stopReason(
  answer: FullAnswer,
  names: Record<'stop' | 'length' | 'tools' | 'refusal', string>,
): string {
  if (answer.finish) return names.length;
  if (answer.refusal !== undefined) return names.refusal;
  return answer.toolCalls.length > 0 ? names.tools : names.stop;
}

/** A unit vector that depends on the input, with slight noise on each call, as real ones have. */
export function embedding(input: unknown, dimensions = 16): number[] {
  const seed = fraction(input);
  const values = Array.from(
    { length: dimensions },
    (_, position) => fraction(seed, position) - 0.5 + Math.random() * 1e-4,
  );
  const length = Math.hypot(...values);
  return values.map((value) => Math.fround(value / length));
}

export function fillAnswer(answer: Answer, request: ModelRequest, index: number): FullAnswer {
  const { text, parts, toolCalls = [], refusal, finish, thinking } = answer;
  const texts = parts ?? textsOf(text);
  const tokens = (content = ''): number => Math.ceil(content.length / 4);
  const written = [...texts, refusal, ...toolCalls.map(argumentsText)].join('');
  const counts = answer.usage ?? {
    input: tokens(request.text) + 3 + (index % 29),
    output: tokens(written) + tokens(thinking) + 1 + (index % 31),
    reasoning: tokens(thinking),
  };
  return {
    texts,
    asParts: parts !== undefined,
    toolCalls,
    refusal,
    finish,
    thinking,
    usage:
      answer.usage === null ? null : { input: 0, cached: 0, output: 0, reasoning: 0, ...counts },
    model: answer.model ?? request.model,
  };
}
