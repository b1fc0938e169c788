// The official clients, with a `fetch` that hands a reply over as the gateway does.
import Anthropic from '@anthropic-ai/sdk';
import OpenAI from 'openai';
import { normalizeReply, streamOf } from '../../../lib/models/apis';
import type { ModelApi } from '../../../lib/models/types';

export const APIS = ['chat', 'responses', 'messages'] as const;
export type Api = (typeof APIS)[number];

export function clientsOf(
  api: ModelApi,
  answer: (body: any) => any,
): { openai: OpenAI; anthropic: Anthropic } {
  const fetch: typeof globalThis.fetch = async (_url, init) => {
    const { stream, stream_options, ...body } = JSON.parse(init?.body as string);
    const answered = await answer(body);
    if (answered instanceof Response) return answered;
    const reply = normalizeReply(api, answered);
    if (!stream) return Response.json(reply);
    const events = streamOf(api, reply, { includeUsage: stream_options?.include_usage });
    return new Response(events, { headers: { 'content-type': 'text/event-stream' } });
  };
  const options = { baseURL: 'http://gateway.invalid', apiKey: 'token', maxRetries: 0, fetch };
  return { openai: new OpenAI(options), anthropic: new Anthropic(options) };
}

/** Calls `api` through its official client, and through the stream accumulator if `isStreamed`. */
export function ask(
  api: Api,
  answer: (body: any) => any,
  request: any,
  isStreamed: boolean,
): Promise<any> {
  const { openai, anthropic } = clientsOf(api, answer);
  const body = { model: 'asked-model', ...request };
  if (api === 'messages') {
    return isStreamed
      ? anthropic.messages.stream(body).finalMessage()
      : anthropic.messages.create(body);
  }
  if (api === 'responses') {
    return isStreamed
      ? openai.responses.stream(body).finalResponse()
      : openai.responses.create(body);
  }
  return isStreamed
    ? openai.chat.completions
        .stream({ ...body, stream_options: { include_usage: true } })
        .finalChatCompletion()
    : openai.chat.completions.create(body);
}

export const HELLO = {
  chat: { messages: [{ role: 'user', content: 'Hello' }] },
  responses: { input: 'Hello' },
  messages: { max_tokens: 4000, messages: [{ role: 'user', content: 'Hello' }] },
};

export function textOf(api: Api, reply: any): string {
  if (api === 'chat') return reply.choices[0].message.content;
  const parts =
    api === 'messages' ? reply.content : reply.output.flatMap((item: any) => item.content ?? []);
  return parts.map((part: any) => part.text ?? '').join('');
}
