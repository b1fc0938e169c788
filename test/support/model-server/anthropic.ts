import {
  argumentsObject,
  bearerToken,
  check,
  newId,
  nonEmptyList,
  readTurns,
  stopReason,
  textsOf,
  type Turn,
} from './content';
import type { Endpoint, Vendor } from './types';

const ERROR_TYPES: Record<number, string> = {
  401: 'authentication_error',
  402: 'billing_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
  504: 'timeout_error',
  529: 'overloaded_error',
};

export const anthropic: Vendor = {
  name: 'anthropic',
  requestIdHeader: 'request-id',
  key: (request) => (request.headers['x-api-key'] as string | undefined) ?? bearerToken(request),
  error(status, message, code = ERROR_TYPES[status]) {
    const type = code ?? (status >= 500 ? 'api_error' : 'invalid_request_error');
    return { body: { type: 'error', error: { type, message }, request_id: newId('req_') } };
  },
};

function turn({ role, content }: any): Turn {
  check(role === 'user' || role === 'assistant', `messages: Unexpected role "${role}".`);
  const blocks = (type: string): any[] =>
    Array.isArray(content) ? content.filter((block) => block.type === type) : [];
  check(
    blocks('thinking').every((block) => block.signature),
    'thinking.signature: Field required',
  );
  return {
    texts: textsOf(content),
    callIds: blocks('tool_use').map((block) => block.id),
    results: blocks('tool_result').map((block) => ({
      id: block.tool_use_id,
      text: textsOf(block.content).join('\n'),
    })),
  };
}

export const messages: Endpoint = {
  vendor: anthropic,
  api: 'messages',
  path: /\/messages$/,
  read({ body, headers }) {
    check(headers['anthropic-version'], 'anthropic-version: header is required');
    check(Number.isInteger(body.max_tokens), 'max_tokens: Field required');
    const turns = nonEmptyList(body.messages, 'messages: at least one message is required');
    return {
      ...readTurns([{ texts: textsOf(body.system) }, ...turns.map(turn)], {
        noCall: (id) => `messages: unexpected tool_use_id in a tool_result block: ${id}`,
        noResult: (id) => `messages: tool_use ids without tool_result blocks: ${id}`,
      }),
      tools: body.tools?.map((tool: any) => tool.name),
    };
  },
  write(answer) {
    const { texts, refusal, thinking, toolCalls, usage, model } = answer;
    return {
      id: newId('msg_'),
      type: 'message',
      role: 'assistant',
      model,
      content: [
        ...textsOf(thinking).map((text) => ({
          type: 'thinking',
          thinking: text,
          signature: newId(),
        })),
        ...textsOf([texts, refusal]).map((text) => ({ type: 'text', text })),
        ...toolCalls.map((call) => ({
          type: 'tool_use',
          id: call.id ?? newId('toolu_'),
          name: call.name,
          input: argumentsObject(call),
        })),
      ],
      stop_reason: stopReason(answer, {
        stop: 'end_turn',
        length: 'max_tokens',
        tools: 'tool_use',
        refusal: 'refusal',
      }),
      stop_sequence: null,
      ...(usage && {
        usage: {
          input_tokens: usage.input - usage.cached,
          cache_creation_input_tokens: 0,
          cache_read_input_tokens: usage.cached,
          output_tokens: usage.output,
          service_tier: 'standard',
        },
      }),
    };
  },
};
