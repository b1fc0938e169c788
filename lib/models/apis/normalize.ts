import { asText, isObject, type JsonObject } from '../../run/json';
import type { ModelApi } from '../types';
import { textOrEmpty } from './json';
import { joinThinking, splitChatContent } from './thinking';

function normalizeChoice(choice: unknown): unknown {
  if (!isObject(choice) || !isObject(choice.message)) return choice;
  const { message } = choice;
  if (message.content === null || message.content === undefined) return choice;
  const { answer, thinking, refusal, isUnclosed } = splitChatContent(message.content);
  if (answer === message.content) return choice;
  return {
    ...choice,
    // With the tag gone, only the finish reason can show that the reply was cut off.
    ...(isUnclosed && choice.finish_reason !== 'content_filter' && { finish_reason: 'length' }),
    message: {
      ...message,
      content: answer,
      ...(refusal && { refusal: asText(message.refusal) ?? refusal }),
      ...(thinking && {
        reasoning_content: joinThinking([textOrEmpty(message.reasoning_content), thinking]),
      }),
    },
  };
}

/**
 * Makes a chat reply's `content` a string that holds only the answer. `generateVia` does the same
 * for every API. A vendor's own responses and messages stay as they are, because the vendor
 * rejects thinking that it did not sign when the client sends it back.
 */
export function normalizeReply(api: ModelApi, reply: JsonObject): JsonObject {
  if (api !== 'chat' || !Array.isArray(reply.choices)) return reply;
  return { ...reply, choices: reply.choices.map(normalizeChoice) };
}
