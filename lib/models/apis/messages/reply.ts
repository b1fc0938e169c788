// Writes a reply of Anthropic's messages API.
import { asObject, type JsonObject } from '../../../run/json';
import type { TokenUsage } from '../../types';
import { parseJson } from '../json';
import { newId } from '../translate/answer';
import { thinkingBlockOf, withCallSignaturesAsThinking } from '../translate/signatures';
import type { Answer, AssistantPart } from '../translate/types';

const STOP_REASONS = {
  stop: 'end_turn',
  'tool-calls': 'tool_use',
  unfinished: 'max_tokens',
  refused: 'refusal',
};

/** The API requires usage. `summarizeReply` reads these counts as unknown. */
const UNCOUNTED: TokenUsage = {
  inputTokens: 0,
  cachedInputTokens: 0,
  cacheWriteTokens: 0,
  outputTokens: 0,
  reasoningTokens: 0,
};

/** Undefined for a call whose arguments are not a JSON object, which a block cannot hold. */
function blockOf(part: AssistantPart): JsonObject | undefined {
  if (part.type === 'text') return { type: 'text', text: part.text, citations: null };
  if (part.type === 'thinking') return thinkingBlockOf(part);
  const input = asObject(parseJson(part.arguments));
  return (
    input && { type: 'tool_use', id: part.id, name: part.name, input, caller: { type: 'direct' } }
  );
}

function usageOf(usage: TokenUsage): JsonObject {
  return {
    input_tokens: usage.inputTokens - usage.cachedInputTokens - usage.cacheWriteTokens,
    cache_creation_input_tokens: usage.cacheWriteTokens,
    cache_read_input_tokens: usage.cachedInputTokens,
    output_tokens: usage.outputTokens,
    output_tokens_details: { thinking_tokens: usage.reasoningTokens },
  };
}

export function writeMessagesReply(answer: Answer): JsonObject {
  const blocks = withCallSignaturesAsThinking(answer.parts).map(blockOf);
  const finish =
    answer.finish === 'tool-calls' && blocks.includes(undefined) ? 'unfinished' : answer.finish;
  const stopSequence = finish === 'stop' ? answer.stopSequence : undefined;
  return {
    id: newId('msg_'),
    type: 'message',
    role: 'assistant',
    model: answer.model,
    content: blocks.filter(Boolean),
    container: null,
    stop_reason: stopSequence ? 'stop_sequence' : STOP_REASONS[finish],
    stop_sequence: stopSequence ?? null,
    stop_details: null,
    usage: usageOf(answer.usage ?? UNCOUNTED),
  };
}
