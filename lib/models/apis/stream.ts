import type { JsonObject } from '../../run/json';
import type { ModelApi } from '../types';
import { chatChunks } from './chat/stream';
import { messagesEvents } from './messages/stream';
import { responsesEvents } from './responses/stream';
import { invalidField } from './translate/parse';

/**
 * The whole server-sent event body that the vendor would have streamed for `reply`.
 * `includeUsage` is the chat API's `stream_options.include_usage`. The others always include it.
 */
export function streamOf(
  api: ModelApi,
  reply: JsonObject,
  { includeUsage = false }: { includeUsage?: boolean } = {},
): string {
  if (api === 'embeddings') throw invalidField('stream', 'embeddings cannot be streamed');
  if (api === 'chat') {
    const chunks = chatChunks(reply, includeUsage).map((chunk) => JSON.stringify(chunk));
    return [...chunks, '[DONE]'].map((data) => `data: ${data}\n\n`).join('');
  }
  const events = api === 'responses' ? responsesEvents(reply) : messagesEvents(reply);
  return events
    .map((event) => `event: ${String(event.type)}\ndata: ${JSON.stringify(event)}\n\n`)
    .join('');
}
