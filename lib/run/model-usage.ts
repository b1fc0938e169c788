import { asNumber, asObject, asText, type JsonObject } from './json';
import type { ObservedMessage } from './observation';

export const MODEL_CALL = 'llm.call.completed';

/** Prices used to estimate the cost when an agent reports tokens but no cost. */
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

export function emptyUsage(): Usage {
  return { promptTokens: 0, completionTokens: 0, totalTokens: 0, estimatedCostUsd: 0 };
}

/** Adds the data of a {@link MODEL_CALL} event to `total`, in place. */
export function addUsage(total: Usage, call: JsonObject): void {
  for (const field of USAGE_FIELDS) total[field] += asNumber(call[field]) ?? 0;
}

/** The model usage that a message reports, if it reports any. */
export function modelUsageOf({ payload, signalData }: ObservedMessage): ModelUsage | undefined {
  const containers = [payload, asObject(payload.json), signalData].flatMap((container) =>
    container ? [container, asObject(container.metadata) ?? {}] : [],
  );
  const nested = containers.map((container) => asObject(container.llmCall ?? container.tokenUsage));
  const report = nested.find(Boolean) ?? (payload.signalType === MODEL_CALL && signalData);
  if (!report) return undefined;

  const clamp = (value: unknown): number =>
    Math.min(Math.max(asNumber(value) ?? 0, 0), MAX_TOKENS_PER_CALL);
  const promptTokens = Math.round(clamp(report.promptTokens));
  const completionTokens = Math.round(clamp(report.completionTokens));
  const { prompt, completion } = USD_PER_MILLION_TOKENS;
  return {
    promptTokens,
    completionTokens,
    totalTokens: Math.round(clamp(report.totalTokens)) || promptTokens + completionTokens,
    estimatedCostUsd:
      clamp(report.estimatedCostUsd) ||
      (promptTokens * prompt + completionTokens * completion) / 1e6,
    model: asText(report.model),
    provider: asText(report.provider),
    latencyMs: asNumber(report.latencyMs),
    prompt: report.prompt,
    response: report.response,
  };
}
