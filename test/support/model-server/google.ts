import {
  argumentsObject,
  check,
  embedding,
  newId,
  nonEmptyList,
  readTurns,
  stopReason,
  textsOf,
  type Turn,
} from './content';
import type { Endpoint, Vendor } from './types';

const STATUS_NAMES: Record<number, string> = {
  401: 'UNAUTHENTICATED',
  403: 'PERMISSION_DENIED',
  404: 'NOT_FOUND',
  408: 'DEADLINE_EXCEEDED',
  429: 'RESOURCE_EXHAUSTED',
  503: 'UNAVAILABLE',
  504: 'DEADLINE_EXCEEDED',
};

export const google: Vendor = {
  name: 'google',
  requestIdHeader: 'x-goog-request-id',
  key: ({ headers, query }) => (headers['x-goog-api-key'] as string | undefined) ?? query.key,
  error(code, message, name = STATUS_NAMES[code]) {
    const status = name ?? (code >= 500 ? 'INTERNAL' : 'INVALID_ARGUMENT');
    return { body: { error: { code, message, status } } };
  },
};

function turn(content: any): Turn {
  const parts = nonEmptyList(content.parts, 'contents.parts must not be empty.');
  const all = (field: string): any[] => parts.flatMap((part) => part[field] ?? []);
  // Ids are optional here: without them, a result belongs to the call of the same name.
  return {
    texts: textsOf(parts),
    callIds: all('functionCall').map(({ id, name }) => id ?? name),
    results: all('functionResponse').map(({ id, name, response }) => ({
      id: id ?? name,
      text: typeof response.content === 'string' ? response.content : JSON.stringify(response),
    })),
  };
}

export const generateContent: Endpoint = {
  vendor: google,
  api: 'generateContent',
  path: /\/models\/([^/]+):(?:generateContent|streamGenerateContent)$/,
  read({ body }) {
    const contents = nonEmptyList(body.contents, 'contents is not specified');
    return {
      ...readTurns([{ texts: textsOf(body.systemInstruction?.parts) }, ...contents.map(turn)], {
        noCall: (id) => `The function response ${id} does not follow a function call.`,
        noResult: (id) => `The function call ${id} has no function response.`,
      }),
      tools: body.tools
        ?.flatMap((tool: any) => tool.functionDeclarations ?? [])
        .map(({ name }: any) => name),
    };
  },
  write(answer) {
    const { texts, refusal, thinking, toolCalls, usage, model } = answer;
    const parts = [
      ...textsOf(thinking).map((text) => ({ text, thought: true })),
      ...texts.map((text) => ({ text })),
      ...toolCalls.map((call) => ({
        functionCall: { id: call.id ?? newId(), name: call.name, args: argumentsObject(call) },
        thoughtSignature: newId(),
      })),
    ];
    const names = { stop: 'STOP', length: 'MAX_TOKENS', tools: 'STOP', refusal: 'SAFETY' };
    return {
      candidates: [
        {
          content: parts.length > 0 ? { role: 'model', parts } : undefined,
          finishReason: stopReason(answer, names),
          finishMessage: refusal,
          index: 0,
        },
      ],
      ...(usage && {
        usageMetadata: {
          promptTokenCount: usage.input,
          cachedContentTokenCount: usage.cached || undefined,
          candidatesTokenCount: usage.output - usage.reasoning,
          thoughtsTokenCount: usage.reasoning || undefined,
          totalTokenCount: usage.input + usage.output,
        },
      }),
      modelVersion: model,
      responseId: newId(),
    };
  },
};

function embeddingText({ content }: any): string {
  check(content?.parts?.length > 0, 'content is not specified');
  return textsOf(content.parts).join('\n');
}

function embed(request: any): object {
  return { values: embedding(embeddingText(request), request.outputDimensionality ?? undefined) };
}

export const embedContent: Endpoint = {
  vendor: google,
  api: 'embeddings',
  path: /\/models\/([^/]+):embedContent$/,
  read: ({ body }) => ({ texts: [embeddingText(body)] }),
  write: (_, { body }) => ({ embedding: embed(body) }),
};

export const batchEmbedContents: Endpoint = {
  vendor: google,
  api: 'embeddings',
  path: /\/models\/([^/]+):batchEmbedContents$/,
  read: ({ body }) => ({
    texts: nonEmptyList(body.requests, 'requests is not specified').map(embeddingText),
  }),
  write: (_, { body }) => ({ embeddings: body.requests.map(embed) }),
};
