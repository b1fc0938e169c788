import {
  argumentsText,
  bearerToken,
  check,
  embedding,
  newId,
  nonEmptyList,
  nowSeconds,
  readTurns,
  stopReason,
  textsOf,
  type Turn,
} from './content';
import type { Endpoint, FullAnswer, Vendor } from './types';

const ERROR_CODES: Record<number, string> = { 401: 'invalid_api_key', 429: 'rate_limit_exceeded' };

export const openai: Vendor = {
  name: 'openai',
  requestIdHeader: 'x-request-id',
  // Azure sends its key in `api-key`.
  key: (request) => (request.headers['api-key'] as string | undefined) ?? bearerToken(request),
  error(status, message, code = ERROR_CODES[status]) {
    const type =
      status >= 500 ? 'server_error' : status === 429 ? 'requests' : 'invalid_request_error';
    return { body: { error: { message, type, param: null, code: code ?? null } } };
  },
};

function chatTurn(message: any): Turn {
  const roles = ['system', 'developer', 'user', 'assistant', 'tool', 'function'];
  check(roles.includes(message.role), `Invalid value for 'role': '${message.role}'.`);
  const texts = textsOf(message.content);
  return message.role === 'tool'
    ? { results: [{ id: message.tool_call_id, text: texts.join('\n') }] }
    : { texts, callIds: (message.tool_calls ?? []).map((call: any) => call.id) };
}

function chatMessage({ texts, asParts, refusal, thinking, toolCalls }: FullAnswer): object {
  const calls = toolCalls.map((call) => ({
    id: call.id ?? newId('call_'),
    type: 'function',
    function: { name: call.name, arguments: argumentsText(call) },
  }));
  return {
    role: 'assistant',
    content: asParts ? texts.map((text) => ({ type: 'text', text })) : (texts[0] ?? null),
    refusal: refusal ?? null,
    annotations: [],
    // OpenAI itself sends no thinking here; compatible servers use this field.
    reasoning_content: thinking,
    tool_calls: calls.length > 0 ? calls : undefined,
  };
}

export const chat: Endpoint = {
  vendor: openai,
  api: 'chat',
  path: /(?:\/deployments\/([^/]+))?\/chat\/completions$/,
  read({ body }) {
    const messages = nonEmptyList(body.messages, "Missing required parameter: 'messages'.");
    check(body.stream_options == null, "'stream_options' is only allowed when 'stream' is true.");
    return {
      ...readTurns(messages.map(chatTurn), {
        noCall: (id) => `Invalid parameter: 'tool_call_id' of '${id}' not found in 'tool_calls'.`,
        noResult: (id) => `These tool_call_ids have no response message: ${id}`,
      }),
      tools: body.tools?.map((tool: any) => tool[tool.type].name),
    };
  },
  write(answer) {
    const { usage, model } = answer;
    const names = { stop: 'stop', length: 'length', tools: 'tool_calls', refusal: 'stop' };
    return {
      id: newId('chatcmpl-'),
      object: 'chat.completion',
      created: nowSeconds(),
      model,
      choices: [
        {
          index: 0,
          message: chatMessage(answer),
          logprobs: null,
          finish_reason: stopReason(answer, names),
        },
      ],
      ...(usage && {
        usage: {
          prompt_tokens: usage.input,
          completion_tokens: usage.output,
          total_tokens: usage.input + usage.output,
          prompt_tokens_details: { cached_tokens: usage.cached },
          completion_tokens_details: { reasoning_tokens: usage.reasoning },
        },
      }),
      service_tier: 'default',
      system_fingerprint: newId('fp_'),
    };
  },
};

/** A list of numbers is one input, given as tokens. */
function embeddingInputs(input: any): unknown[] {
  return Array.isArray(input) && typeof input[0] !== 'number' ? input : [input];
}

export const embeddings: Endpoint = {
  vendor: openai,
  api: 'embeddings',
  path: /(?:\/deployments\/([^/]+))?\/embeddings$/,
  read({ body }) {
    check(body.input?.length > 0, "Missing required parameter: 'input'.");
    return { texts: textsOf(body.input) };
  },
  write: ({ model, usage }, { body }) => ({
    object: 'list',
    data: embeddingInputs(body.input).map((input, index) => {
      const values = embedding(input, body.dimensions ?? undefined);
      const base64 = Buffer.from(new Float32Array(values).buffer).toString('base64');
      return {
        object: 'embedding',
        index,
        embedding: body.encoding_format === 'base64' ? base64 : values,
      };
    }),
    model,
    ...(usage && { usage: { prompt_tokens: usage.input, total_tokens: usage.input } }),
  }),
};
