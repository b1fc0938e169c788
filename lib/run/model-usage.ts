import { asNumber, asObject, asText, type JsonObject } from './json';
import type { ObservedMessage } from './observation';

export const MODEL_CALL = 'llm.call.completed';

/** The estimate for an agent that reports tokens but no cost of its own. */
const USD_PER_MILLION_TOKENS = { prompt: 1, completion: 3 };

/** Keeps an absurd report from overflowing the store's integer columns. */
const MAX_TOKENS_PER_CALL = 1e9;

const USAGE_FIELDS = [
  'promptTokens',
  'completionTokens',
  'totalTokens',
  'estimatedCostUsd',
] as const;

export type Usage = Record<(typeof USAGE_FIELDS)[number], number>;

export interface ModelUsage extends Usage, JsonObject {
  model?: string;
  latencyMs?: number;
}

export function noUsage(): Usage {
  return { promptTokens: 0, completionTokens: 0, totalTokens: 0, estimatedCostUsd: 0 };
}

/** Adds the data of a {@link MODEL_CALL} event to `total`, in place. */
export function addUsage(total: Usage, call: JsonObject): void {
  for (const field of USAGE_FIELDS) total[field] += asNumber(call[field]) ?? 0;
}

/** The model usage that a message reports, if it reports any. */
export function modelUsageOf({ payload, signalData }: ObservedMessage): ModelUsage | undefined {
  const holders = [payload, asObject(payload.json), signalData].flatMap((holder) =>
    holder ? [holder, asObject(holder.metadata) ?? {}] : [],
  );
  const nested = holders.map((holder) => asObject(holder.llmCall ?? holder.tokenUsage));
  const report = nested.find(Boolean) ?? (payload.signalType === MODEL_CALL && signalData);
  if (!report) return undefined;

  const amount = (value: unknown): number =>
    Math.min(Math.max(asNumber(value) ?? 0, 0), MAX_TOKENS_PER_CALL);
  const promptTokens = Math.round(amount(report.promptTokens));
  const completionTokens = Math.round(amount(report.completionTokens));
  const { prompt, completion } = USD_PER_MILLION_TOKENS;
  return {
    promptTokens,
    completionTokens,
    totalTokens: Math.round(amount(report.totalTokens)) || promptTokens + completionTokens,
    estimatedCostUsd:
      amount(report.estimatedCostUsd) ||
      (promptTokens * prompt + completionTokens * completion) / 1e6,
    model: asText(report.model),
    provider: asText(report.provider),
    latencyMs: asNumber(report.latencyMs),
    prompt: report.prompt,
    response: report.response,
  };
}
