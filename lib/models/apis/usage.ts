// Reads token counts from each API's `usage` object.
import { asObject, type JsonObject } from '../../run/json';
import type { TokenUsage } from '../types';

/** Above any real call, and low enough that a sum of counts stays an exact integer. */
const MAX_TOKENS = 1_000_000_000;

function count(value: unknown): number {
  return typeof value === 'number' && value > 0 ? Math.min(Math.round(value), MAX_TOKENS) : 0;
}

/** Undefined if every count is 0: no call is free of tokens, so the provider did not count them. */
export function clampUsage(
  counts: Partial<Record<keyof TokenUsage, unknown>>,
): TokenUsage | undefined {
  const inputTokens = count(counts.inputTokens);
  const outputTokens = count(counts.outputTokens);
  if (inputTokens + outputTokens === 0) return undefined;
  const cachedInputTokens = Math.min(count(counts.cachedInputTokens), inputTokens);
  return {
    inputTokens,
    cachedInputTokens,
    cacheWriteTokens: Math.min(count(counts.cacheWriteTokens), inputTokens - cachedInputTokens),
    outputTokens,
    reasoningTokens: Math.min(count(counts.reasoningTokens), outputTokens),
  };
}

/** Chat completions and responses differ only in the names of the two sides. */
export function readOpenAiUsage(usage: JsonObject = {}): TokenUsage | undefined {
  const inputDetails = asObject(usage.prompt_tokens_details ?? usage.input_tokens_details);
  const outputDetails = asObject(usage.completion_tokens_details ?? usage.output_tokens_details);
  const input = count(usage.prompt_tokens ?? usage.input_tokens);
  const output = count(usage.completion_tokens ?? usage.output_tokens);
  const reasoning = count(outputDetails?.reasoning_tokens);
  const total = count(usage.total_tokens);
  // Some servers leave reasoning out of the output count. It then shows in the total.
  let uncounted = input > 0 ? count(total - input - output) : 0;
  if (total === 0 && reasoning > output) uncounted = reasoning;
  return clampUsage({
    inputTokens: input,
    cachedInputTokens: inputDetails?.cached_tokens ?? usage.prompt_cache_hit_tokens,
    cacheWriteTokens: inputDetails?.cache_write_tokens ?? usage.cache_creation_input_tokens,
    outputTokens: output + uncounted,
    reasoningTokens: reasoning || (output > 0 ? uncounted : 0),
  });
}

/** Anthropic's `input_tokens` leaves out the tokens read from the cache and written to it. */
export function readAnthropicUsage(usage: JsonObject = {}): TokenUsage | undefined {
  const cachedInputTokens = count(usage.cache_read_input_tokens);
  const cacheWriteTokens = count(usage.cache_creation_input_tokens);
  return clampUsage({
    inputTokens: count(usage.input_tokens) + cachedInputTokens + cacheWriteTokens,
    cachedInputTokens,
    cacheWriteTokens,
    outputTokens: usage.output_tokens,
    reasoningTokens: asObject(usage.output_tokens_details)?.thinking_tokens,
  });
}

export function readEmbeddingsUsage(usage: JsonObject = {}): TokenUsage | undefined {
  return clampUsage({ inputTokens: count(usage.prompt_tokens) || usage.total_tokens });
}
