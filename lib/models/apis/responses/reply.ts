// Writes a reply of the responses API.
import { asObject, type JsonObject } from '../../../run/json';
import type { TokenUsage } from '../../types';
import { objectsIn } from '../json';
import { newId } from '../translate/answer';
import { packSignatures, withCallSignaturesAsThinking } from '../translate/signatures';
import type { Answer, AssistantPart } from '../translate/types';

const INCOMPLETE_REASONS: Partial<Record<Answer['finish'], string>> = {
  unfinished: 'max_output_tokens',
  refused: 'content_filter',
};

function itemOf(part: AssistantPart, status: string): JsonObject {
  switch (part.type) {
    case 'text': {
      const content = [{ type: 'output_text', text: part.text, annotations: [], logprobs: [] }];
      return { id: newId('msg_'), type: 'message', status, role: 'assistant', content };
    }
    case 'tool-call': {
      const { id, name, arguments: args } = part;
      return {
        id: newId('fc_'),
        type: 'function_call',
        status,
        call_id: id,
        name,
        arguments: args,
      };
    }
    case 'thinking': {
      const packed = packSignatures(part.signatures);
      return {
        id: newId('rs_'),
        type: 'reasoning',
        summary: part.text === '' ? [] : [{ type: 'summary_text', text: part.text }],
        ...(packed && { encrypted_content: packed }),
      };
    }
  }
}

function usageOf(usage: TokenUsage): JsonObject {
  return {
    input_tokens: usage.inputTokens,
    input_tokens_details: {
      cached_tokens: usage.cachedInputTokens,
      cache_write_tokens: usage.cacheWriteTokens,
    },
    output_tokens: usage.outputTokens,
    output_tokens_details: { reasoning_tokens: usage.reasoningTokens },
    total_tokens: usage.inputTokens + usage.outputTokens,
  };
}

/** A response repeats the settings of its request. */
function settingsOf(request: JsonObject): JsonObject {
  return {
    instructions: request.instructions ?? null,
    max_output_tokens: request.max_output_tokens ?? null,
    metadata: request.metadata ?? {},
    parallel_tool_calls: request.parallel_tool_calls ?? true,
    previous_response_id: null,
    reasoning: { effort: null, summary: null, ...asObject(request.reasoning) },
    store: false,
    temperature: request.temperature ?? null,
    text: { format: { type: 'text' }, ...asObject(request.text) },
    tool_choice: request.tool_choice ?? 'auto',
    tools: objectsIn(request.tools).map((tool) => ({ parameters: null, strict: null, ...tool })),
    top_p: request.top_p ?? null,
    truncation: 'disabled',
  };
}

export function writeResponsesReply(
  { model, parts, finish, usage }: Answer,
  request: JsonObject,
): JsonObject {
  const reason = INCOMPLETE_REASONS[finish];
  const status = reason ? 'incomplete' : 'completed';
  return {
    id: newId('resp_'),
    object: 'response',
    created_at: Math.floor(Date.now() / 1000),
    status,
    error: null,
    incomplete_details: reason ? { reason } : null,
    model,
    output: withCallSignaturesAsThinking(parts).map((part) => itemOf(part, status)),
    ...settingsOf(request),
    usage: usage ? usageOf(usage) : null,
  };
}
