import { asObject, asText, isObject, type JsonObject } from '../../run/json';
import type { ModelApi, ReplySummary } from '../types';
import { objectsIn, textOrEmpty } from './json';
import { splitChatContent, splitThinking } from './thinking';
import { readAnthropicUsage, readEmbeddingsUsage, readOpenAiUsage } from './usage';

type Finish = ReplySummary['finish'];

const CUT_OFF = new Set([
  'length',
  'max_tokens',
  'max_output_tokens',
  'model_length',
  'model_context_window_exceeded',
  'incomplete',
  'insufficient_system_resource',
  'abort',
  'pause_turn',
]);
const FILTERED = new Set(['content_filter', 'refusal']);

/** The finish that a provider's stop reason implies, whatever the content is. */
export function finishOfReason(reason: unknown): 'unfinished' | 'refused' | undefined {
  const name = textOrEmpty(reason).toLowerCase();
  if (CUT_OFF.has(name)) return 'unfinished';
  return FILTERED.has(name) ? 'refused' : undefined;
}

/** Some servers send an empty `error` with every reply. */
function hasError({ error }: JsonObject): boolean {
  return isObject(error) ? Object.keys(error).length > 0 : Boolean(error);
}

function choiceFinish(choice: JsonObject): Finish | undefined {
  const byReason = finishOfReason(choice.finish_reason);
  if (hasError(choice) || choice.finish_reason === 'error') return undefined;
  // Azure sends a filtered choice without a message.
  if (!isObject(choice.message)) return byReason === 'refused' ? byReason : undefined;
  if (byReason) return byReason;
  const { content, refusal, tool_calls, function_call } = choice.message;
  const split = splitChatContent(content);
  if (split.isUnclosed) return 'unfinished';
  if (asText(refusal) || split.refusal) return 'refused';
  return objectsIn(tool_calls).length > 0 || isObject(function_call) ? 'tool-calls' : 'stop';
}

function chatFinish({ choices }: JsonObject): Finish | undefined {
  if (!Array.isArray(choices)) return undefined;
  const finishes = choices.map((choice) => choiceFinish(asObject(choice) ?? {}));
  if (finishes.includes(undefined)) return undefined;
  return finishes.includes('unfinished') ? 'unfinished' : finishes[0];
}

function isCutOffInThinking(parts: JsonObject[]): boolean {
  return splitThinking(parts.map(({ text }) => textOrEmpty(text)).join('')).isUnclosed;
}

/** The output items that the client has to answer. Hosted tools' calls are already answered. */
const CLIENT_CALLS = new Set<unknown>([
  'function_call',
  'custom_tool_call',
  'computer_call',
  'local_shell_call',
  'shell_call',
  'apply_patch_call',
  'mcp_approval_request',
]);

function responseFinish({ output, status, incomplete_details }: JsonObject): Finish | undefined {
  if (!Array.isArray(output) || status === 'failed') return undefined;
  if ((status ?? 'completed') !== 'completed') {
    return finishOfReason(asObject(incomplete_details)?.reason) ?? 'unfinished';
  }
  const items = objectsIn(output);
  const parts = items.flatMap((item) => (item.type === 'message' ? objectsIn(item.content) : []));
  if (isCutOffInThinking(parts)) return 'unfinished';
  if (parts.some(({ type }) => type === 'refusal')) return 'refused';
  return items.some(({ type }) => CLIENT_CALLS.has(type)) ? 'tool-calls' : 'stop';
}

function messageFinish({ type, content, stop_reason }: JsonObject): Finish | undefined {
  if (!Array.isArray(content) || type === 'error' || stop_reason === 'error') return undefined;
  const byReason = finishOfReason(stop_reason);
  if (byReason) return byReason;
  const blocks = objectsIn(content);
  // A caller may stop at the closing tag on purpose.
  if (stop_reason !== 'stop_sequence' && isCutOffInThinking(blocks)) return 'unfinished';
  return blocks.some((block) => block.type === 'tool_use') ? 'tool-calls' : 'stop';
}

function embeddingsFinish({ data }: JsonObject): Finish | undefined {
  const isVector = (value: unknown): boolean => Array.isArray(value) || typeof value === 'string';
  if (!Array.isArray(data) || data.length === 0) return undefined;
  return data.every((item) => isVector(asObject(item)?.embedding)) ? 'stop' : undefined;
}

const READERS = {
  chat: { finishOf: chatFinish, usageOf: readOpenAiUsage },
  responses: { finishOf: responseFinish, usageOf: readOpenAiUsage },
  messages: { finishOf: messageFinish, usageOf: readAnthropicUsage },
  embeddings: { finishOf: embeddingsFinish, usageOf: readEmbeddingsUsage },
};

/** Undefined if `reply` is not a reply of that API, such as an error sent with status 200. */
export function summarizeReply(api: ModelApi, reply: unknown): ReplySummary | undefined {
  if (!isObject(reply) || hasError(reply)) return undefined;
  const finish = READERS[api].finishOf(reply);
  if (!finish) return undefined;
  const model = asText(reply.model);
  const usage = READERS[api].usageOf(asObject(reply.usage));
  return { ...(model && { model }), ...(usage && { usage }), finish };
}
