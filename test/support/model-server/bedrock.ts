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
  401: 'UnrecognizedClientException',
  403: 'AccessDeniedException',
  404: 'ResourceNotFoundException',
  408: 'ModelTimeoutException',
  424: 'ModelErrorException',
  429: 'ThrottlingException',
  503: 'ServiceUnavailableException',
};

const bedrock: Vendor = {
  name: 'bedrock',
  requestIdHeader: 'x-amzn-requestid',
  // A signed request's key is its access key id. The signature is not checked.
  key: (request) =>
    bearerToken(request) ?? /Credential=([^/]+)\//.exec(request.headers.authorization ?? '')?.[1],
  error(status, message, code = ERROR_TYPES[status]) {
    const type = code ?? (status >= 500 ? 'InternalServerException' : 'ValidationException');
    return { body: { message }, headers: { 'x-amzn-errortype': type } };
  },
};

function turn({ role, content }: any): Turn {
  check(role === 'user' || role === 'assistant', `The role "${role}" is not user or assistant.`);
  const blocks = nonEmptyList(content, 'The content field of a message is empty.');
  const all = (field: string): any[] => blocks.flatMap((block) => block[field] ?? []);
  return {
    texts: textsOf(blocks),
    callIds: all('toolUse').map((call) => call.toolUseId),
    results: all('toolResult').map((result) => ({
      id: result.toolUseId,
      text: textsOf(result.content).join('\n'),
    })),
  };
}

export const converse: Endpoint = {
  vendor: bedrock,
  api: 'converse',
  path: /\/model\/([^/]+)\/converse(?:-stream)?$/,
  read({ body }) {
    const turns = nonEmptyList(body.messages, 'A conversation must start with a user message.');
    const prompt = readTurns([{ texts: textsOf(body.system) }, ...turns.map(turn)], {
      noCall: (id) => `The toolResult block ${id} has no toolUse block in the previous turn.`,
      noResult: (id) => `Expected toolResult blocks for these ids: ${id}`,
    });
    check(
      body.toolConfig || prompt.toolResults.length === 0,
      'toolConfig is required with toolUse and toolResult blocks.',
    );
    return {
      ...prompt,
      tools: body.toolConfig?.tools.flatMap((tool: any) => tool.toolSpec?.name ?? []),
    };
  },
  write(answer) {
    const { texts, refusal, thinking, toolCalls, usage } = answer;
    const content = [
      ...textsOf(thinking).map((text) => ({
        reasoningContent: { reasoningText: { text, signature: newId() } },
      })),
      ...textsOf([texts, refusal]).map((text) => ({ text })),
      ...toolCalls.map((call) => ({
        toolUse: {
          toolUseId: call.id ?? newId('tooluse_'),
          name: call.name,
          input: argumentsObject(call),
        },
      })),
    ];
    return {
      output: { message: { role: 'assistant', content } },
      stopReason: stopReason(answer, {
        stop: 'end_turn',
        length: 'max_tokens',
        tools: 'tool_use',
        refusal: 'content_filtered',
      }),
      ...(usage && {
        usage: {
          inputTokens: usage.input - usage.cached,
          cacheReadInputTokens: usage.cached,
          cacheWriteInputTokens: 0,
          outputTokens: usage.output,
          totalTokens: usage.input + usage.output,
        },
      }),
      metrics: { latencyMs: 100 + Math.floor(Math.random() * 900) },
    };
  },
};
