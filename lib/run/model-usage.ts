import { JOURNAL_VERSION } from './header';
import { asNumber, asObject, asText, isObject, type JsonObject } from './json';
import type { ObservedMessage } from './observation';

export const MODEL_CALL = 'llm.call.completed';
export const MODEL_CALL_WAITING = 'llm.call.waiting';
export const MODEL_CALL_FAILED = 'llm.call.failed';

/** Dollars a million tokens of any model, in runs of journal version 1. */
const FLAT_PRICE = { prompt: 1, completion: 3 };

/** Keeps an absurd report from overflowing the store's integer columns. */
const MAX_TOKENS_PER_CALL = 1e9;

const USAGE_FIELDS = [
  'promptTokens',
  'completionTokens',
  'totalTokens',
  'estimatedCostUsd',
] as const;

/** Totals over calls. `estimatedCostUsd` covers the calls whose price is known. */
export type Usage = Record<(typeof USAGE_FIELDS)[number], number> & {
  /** The calls whose price is unknown. Absent if there are none. */
  unpricedCalls?: number;
};

/** One call. `estimatedCostUsd` is absent if its price is unknown. */
export interface ModelUsage extends Omit<Usage, 'estimatedCostUsd' | 'unpricedCalls'>, JsonObject {
  estimatedCostUsd?: number;
  model?: string;
  provider?: string;
  latencyMs?: number;
}

export function emptyUsage(): Usage {
  return { promptTokens: 0, completionTokens: 0, totalTokens: 0, estimatedCostUsd: 0 };
}

/** Adds the data of a {@link MODEL_CALL} event to `total`, in place. */
export function addUsage(total: Usage, call: JsonObject): void {
  for (const field of USAGE_FIELDS) total[field] += asNumber(call[field]) ?? 0;
  if (call.estimatedCostUsd === undefined) total.unpricedCalls = (total.unpricedCalls ?? 0) + 1;
}

type MessageContent = Pick<ObservedMessage, 'payload' | 'signalData'>;

/** The objects of a message that may hold a usage report, as `llmCall` or `tokenUsage`. */
function reportHoldersOf({ payload, signalData }: MessageContent): JsonObject[] {
  return [payload, asObject(payload.json), signalData].flatMap((holder) =>
    holder ? [holder, asObject(holder.metadata) ?? {}] : [],
  );
}

/** Deletes `prompt` and `response` from every usage report. Returns whether there were any. */
export function deletePrompts(message: MessageContent): boolean {
  const reports = [
    ...reportHoldersOf(message).flatMap(({ llmCall, tokenUsage }) => [llmCall, tokenUsage]),
    message.payload.signalType === MODEL_CALL && message.signalData,
  ].filter(isObject);
  const hasPrompts = reports.some((report) => 'prompt' in report || 'response' in report);
  for (const report of reports) {
    delete report.prompt;
    delete report.response;
  }
  return hasPrompts;
}

/** The model usage that a message reports, if it reports any. */
export function modelUsageOf(
  { payload, signalData, listPriceUsd }: ObservedMessage,
  journalVersion: number = JOURNAL_VERSION,
): ModelUsage | undefined {
  const holders = reportHoldersOf({ payload, signalData });
  const nested = holders.map((holder) => asObject(holder.llmCall ?? holder.tokenUsage));
  const report = nested.find(Boolean) ?? (payload.signalType === MODEL_CALL && signalData);
  if (!report) return undefined;

  const clamp = (value: unknown): number =>
    Math.min(Math.max(asNumber(value) ?? 0, 0), MAX_TOKENS_PER_CALL);
  const promptTokens = Math.round(clamp(report.promptTokens));
  const completionTokens = Math.round(clamp(report.completionTokens));
  const flatCost =
    (promptTokens * FLAT_PRICE.prompt + completionTokens * FLAT_PRICE.completion) / 1e6;
  const assumedCost = journalVersion >= 2 ? (listPriceUsd ?? undefined) : flatCost;
  return {
    promptTokens,
    completionTokens,
    totalTokens: Math.round(clamp(report.totalTokens)) || promptTokens + completionTokens,
    estimatedCostUsd: clamp(report.estimatedCostUsd) || assumedCost,
    model: asText(report.model),
    provider: asText(report.provider),
    latencyMs: asNumber(report.latencyMs),
    prompt: report.prompt,
    response: report.response,
  };
}
