// Reads an answer in the forms that services give: JSON, JSON in a string or a list, or in prose.
import { parseJson } from '../models/apis/json';
import { findAnswer, UnreadableAnswerError } from '../models/read-reply';
import { isObject, type JsonObject } from '../run/json';
import type { Answer, Case } from '../run/panel/definition';
import { parseAnswer } from '../scenario/panels/answer';
import { valueAt } from '../scenario/values';
import { isHtml, wordsIn } from './errors';
import { RemoteError } from './protocol';

type Mask = (text: string) => string;

/** Throws a `RemoteError` with the code `ANSWER_UNREADABLE`, also if `mask` would change a field. */
export function readAnswer(raw: unknown, seatCase: Case, mask: Mask): Answer {
  const text = unwrapped(typeof raw === 'string' ? raw : (JSON.stringify(raw) ?? ''));
  if (text === '') throw unreadable('it is empty');
  if (isHtml(text)) throw unreadable(`it is ${wordsIn(text)}`);

  const parse = (object: JsonObject): Answer => parseMasked(seatCase, object, mask);
  try {
    // An answer that stands in the case's inputs does not count if the service only quotes it.
    return findAnswer(text, parse, JSON.stringify(seatCase.inputs));
  } catch (error) {
    if (!(error instanceof UnreadableAnswerError)) throw error;
    throw unreadable(`${error.reason.replace(/\.$/, '')}. It sent: ${wordsIn(text)}`);
  }
}

/** Masks first, because parsing shortens the reason and what its errors quote. */
function parseMasked({ outcomes }: Case, object: JsonObject, mask: Mask): Answer {
  const maskText = (_: string, value: unknown): unknown =>
    typeof value === 'string' ? mask(value) : value;
  const answer = parseAnswer(outcomes, JSON.parse(JSON.stringify(object, maskText)));
  // A masked field would be decided on, and sent by an action, as if the peer had given it.
  for (const name of Object.keys(answer.fields ?? {})) {
    const given = valueAt(object, ['fields', name]);
    if (JSON.stringify(given, maskText) === JSON.stringify(given)) continue;
    throw new Error(
      `the field "${name}" holds the value of one of the seat's variables. ` +
        'If that is no secret, write it in the panel file',
    );
  }
  return answer;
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
