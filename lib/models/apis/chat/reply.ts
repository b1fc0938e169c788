// Writes a chat completion.
import type { JsonObject } from '../../../run/json';
import type { TokenUsage } from '../../types';
import { joinThinking } from '../thinking';
import { newId } from '../translate/answer';
import { isSignedByClaude, thinkingBlockOf } from '../translate/signatures';
import type { Answer, ToolCallPart } from '../translate/types';

const FINISH_REASONS = {
  stop: 'stop',
  'tool-calls': 'tool_calls',
  unfinished: 'length',
  refused: 'content_filter',
};

function toolCallOf({ id, name, arguments: args, thoughtSignature }: ToolCallPart): JsonObject {
  return {
    id,
    type: 'function',
    function: { name, arguments: args },
    // Where Google's own chat endpoint puts it, so some frameworks know to return it.
    ...(thoughtSignature && { extra_content: { google: { thought_signature: thoughtSignature } } }),
  };
}

function usageOf(usage: TokenUsage): JsonObject {
  return {
    prompt_tokens: usage.inputTokens,
    completion_tokens: usage.outputTokens,
    total_tokens: usage.inputTokens + usage.outputTokens,
    prompt_tokens_details: {
      cached_tokens: usage.cachedInputTokens,
      cache_write_tokens: usage.cacheWriteTokens,
    },
    completion_tokens_details: { reasoning_tokens: usage.reasoningTokens },
  };
}

export function writeChatReply({ model, parts, finish, usage }: Answer): JsonObject {
  const text = parts.flatMap((part) => (part.type === 'text' ? part.text : [])).join('');
  const calls = parts.filter((part) => part.type === 'tool-call');
  const thoughts = parts.filter((part) => part.type === 'thinking');
  const reasoning = joinThinking(thoughts.map((thought) => thought.text));
  const signed = thoughts.filter(isSignedByClaude);
  const message = {
    role: 'assistant',
    content: text === '' && calls.length > 0 ? null : text,
    refusal: null,
    ...(reasoning && { reasoning_content: reasoning }),
    // LiteLLM's field for Claude's thinking, so some frameworks know to return it.
    ...(signed.length > 0 && { thinking_blocks: signed.map(thinkingBlockOf) }),
    ...(calls.length > 0 && { tool_calls: calls.map(toolCallOf) }),
  };
  return {
    id: newId('chatcmpl-'),
    object: 'chat.completion',
    created: Math.floor(Date.now() / 1000),
    model,
    choices: [{ index: 0, message, logprobs: null, finish_reason: FINISH_REASONS[finish] }],
    ...(usage && { usage: usageOf(usage) }),
  };
}
