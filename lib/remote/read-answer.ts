// Reads an answer in the forms that services give: JSON, JSON in a string or a list, or in prose.
import { parseJson } from '../models/apis/json';
import { findAnswer, UnreadableAnswerError } from '../models/read-reply';
import { isObject, type JsonObject } from '../run/json';
import type { Answer, Case } from '../run/panel/definition';
import { parseAnswer } from '../scenario/panels/answer';
import { isHtml, wordsIn } from './errors';
import { RemoteError } from './protocol';

/** Throws a `RemoteError` with the code `ANSWER_UNREADABLE`. `mask` is applied to every text in it. */
export function readAnswer(raw: unknown, seatCase: Case, mask: (text: string) => string): Answer {
  const { outcomes } = seatCase;
  const text = unwrapped(typeof raw === 'string' ? raw : (JSON.stringify(raw) ?? ''));
  if (text === '') throw unreadable('it is empty');
  if (isHtml(text)) throw unreadable(`it is ${wordsIn(text)}`);

  const maskText = (_: string, value: unknown): unknown =>
    typeof value === 'string' && !outcomes.some(({ name }) => name === value) ? mask(value) : value;
  const parse = (object: JsonObject): Answer =>
    parseAnswer(outcomes, JSON.parse(JSON.stringify(object, maskText)));
  try {
    // An answer that stands in the case's inputs does not count if the service only quotes it.
    return findAnswer(text, parse, JSON.stringify(seatCase.inputs));
  } catch (error) {
    if (!(error instanceof UnreadableAnswerError)) throw error;
    throw unreadable(`${error.reason.replace(/\.$/, '')}. It sent: ${wordsIn(text)}`);
  }
}

/** A handler that returns JSON text is often encoded again, and workflow tools return lists. */
function unwrapped(given: string): string {
  // This also removes a byte-order mark.
  const text = given.trim();
  const json = parseJson(text);
  if (typeof json === 'string') return json.trim();
  const isListOfOne = Array.isArray(json) && json.length === 1 && isObject(json[0]);
  return isListOfOne ? text.slice(1, -1).trim() : text;
}

function unreadable(reason: string): RemoteError {
  return new RemoteError(`Its answer could not be read: ${reason}`, { code: 'ANSWER_UNREADABLE' });
}
