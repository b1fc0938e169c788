import type { LanguageModelV3 } from '@ai-sdk/provider';
import type { JsonObject } from '../../run/json';
import type { ModelApi } from '../types';
import { writeChatReply } from './chat/reply';
import { readChatRequest } from './chat/request';
import { writeMessagesReply } from './messages/reply';
import { readMessagesRequest } from './messages/request';
import { writeResponsesReply } from './responses/reply';
import { readResponsesRequest } from './responses/request';
import { answerOf } from './translate/answer';
import { callOptionsOf } from './translate/call-options';
import { withValidationErrors } from './translate/library-errors';

const FORMATS = {
  chat: { read: readChatRequest, write: writeChatReply },
  responses: { read: readResponsesRequest, write: writeResponsesReply },
  messages: { read: readMessagesRequest, write: writeMessagesReply },
};

/**
 * Answers a request in `api`'s format with a model of any provider. Throws `VALIDATION_ERROR` for
 * a body that is malformed or cannot be translated, `ProviderError` for a failure that the
 * provider's library took for a reply, and the library's own errors as they are.
 */
export async function generateVia(
  api: Exclude<ModelApi, 'embeddings'>,
  body: JsonObject,
  model: LanguageModelV3,
  { signal }: { signal?: AbortSignal } = {},
): Promise<JsonObject> {
  const { read, write } = FORMATS[api];
  const call = read(body);
  const options = { ...(await callOptionsOf(call, model)), abortSignal: signal };
  const result = await withValidationErrors('The request', model.doGenerate(options));
  return write(answerOf(result, call, model), body);
}
