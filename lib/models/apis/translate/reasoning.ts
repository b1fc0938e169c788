// Maps a reasoning effort or a thinking budget to what each model takes.
import type { JSONObject, LanguageModelV3 } from '@ai-sdk/provider';
import { familyOf, isClaude } from './family';
import { mergeAssistantTurns } from './prompt';
import { isSignedByClaude } from './signatures';
import type { Call, Effort, Reasoning } from './types';

export interface ReasoningOptions {
  /** For the model's own provider. */
  options: JSONObject;
  /** Tokens that the provider's library adds to `maxOutputTokens`. */
  addedTokens?: number;
}

const NONE: ReasoningOptions = { options: {} };

const BUDGETS: Record<Effort, number> = {
  none: 0,
  minimal: 1024,
  low: 2048,
  medium: 8192,
  high: 16_384,
  xhigh: 24_576,
  max: 24_576,
};
const MIN_CLAUDE_BUDGET = 1024;
const MIN_GEMINI_PRO_BUDGET = 128;

const CLAUDE_WITHOUT_THINKING = /claude-(instant|v?2|3-(?!7))/;
/** Claude 3.7 to 4.5. Later models choose their own budget, by effort. */
const CLAUDE_WITH_BUDGET = /claude-(3-7|[a-z]+-4(?!-([6-9]|\d\d)(?!\d)))/;

export function reasoningOfEffort(effort: Effort | undefined): Reasoning {
  return effort ? { isOn: effort !== 'none', effort } : {};
}

/** The nearest of the three efforts that every reasoning model knows. */
function levelOf({ effort, budgetTokens }: Reasoning): 'low' | 'medium' | 'high' | undefined {
  const tokens = effort ? BUDGETS[effort] : budgetTokens;
  if (tokens === undefined) return undefined;
  if (tokens >= BUDGETS.high) return 'high';
  return tokens > BUDGETS.low ? 'medium' : 'low';
}

/** A budget from an effort leaves at least half of the output for the answer. */
function budgetOf({ reasoning, settings }: Call): number {
  const limit = settings.maxOutputTokens ?? Infinity;
  if (reasoning.budgetTokens !== undefined) return Math.min(reasoning.budgetTokens, limit - 1);
  return Math.min(BUDGETS[reasoning.effort ?? 'medium'], Math.floor(limit / 2));
}

/** Claude cannot think on a budget in a tool loop whose signed thinking the client did not return. */
function hasLostThinking({ turns }: Call): boolean {
  const merged = mergeAssistantTurns(turns);
  const loopStart = merged.findLastIndex(
    (turn, index) => turn.role === 'user' && merged[index - 1]?.role !== 'tool',
  );
  const reply = merged.slice(loopStart + 1).find((turn) => turn.role === 'assistant');
  return reply?.parts.some((part) => part.type === 'thinking' && isSignedByClaude(part)) === false;
}

function claudeOptions(call: Call, model: LanguageModelV3): ReasoningOptions {
  const { isOn, effort } = call.reasoning;
  const isBedrock = familyOf(model) === 'bedrock';
  if (CLAUDE_WITHOUT_THINKING.test(model.modelId)) return NONE;
  // Claude does not think when it must call a tool, and the app depends on the call.
  const isForced = call.toolChoice?.type === 'required' || call.toolChoice?.type === 'tool';
  if (CLAUDE_WITH_BUDGET.test(model.modelId)) {
    const budgetTokens = budgetOf(call);
    if (!isOn || isForced || budgetTokens < MIN_CLAUDE_BUDGET || hasLostThinking(call)) return NONE;
    const thinking = { type: 'enabled', budgetTokens };
    return {
      options: isBedrock ? { reasoningConfig: thinking } : { thinking },
      addedTokens: budgetTokens,
    };
  }
  const level = effort === 'max' ? effort : levelOf(call.reasoning);
  const type = isOn === undefined ? undefined : isOn && !isForced ? 'adaptive' : 'disabled';
  return {
    options: isBedrock
      ? { reasoningConfig: { type, maxReasoningEffort: level } }
      : { thinking: type && { type }, effort: level },
  };
}

function geminiOptions(call: Call, modelId: string): ReasoningOptions {
  const { isOn, effort } = call.reasoning;
  if (!/gemini-(?!1|2\.0)/.test(modelId)) return NONE;
  const isPro = modelId.includes('-pro');
  const includeThoughts = isOn === true;
  if (modelId.includes('gemini-2')) {
    const budget = isOn === false ? 0 : Math.min(budgetOf(call), BUDGETS.max);
    const thinkingBudget = Math.max(budget, isPro ? MIN_GEMINI_PRO_BUDGET : 0);
    return { options: { thinkingConfig: { thinkingBudget, includeThoughts } } };
  }
  let thinkingLevel: string | undefined = levelOf(call.reasoning);
  if (isOn === false || effort === 'minimal') thinkingLevel = isPro ? 'low' : 'minimal';
  if (thinkingLevel === 'medium' && modelId.includes('gemini-3-pro')) thinkingLevel = 'high';
  return { options: { thinkingConfig: { thinkingLevel, includeThoughts } } };
}

export function reasoningOptionsOf(call: Call, model: LanguageModelV3): ReasoningOptions {
  const { isOn, effort } = call.reasoning;
  if (isOn === undefined && effort === undefined) return NONE;
  if (isClaude(model)) return claudeOptions(call, model);
  const family = familyOf(model);
  if (family === 'google') return geminiOptions(call, model.modelId);
  const level = levelOf(call.reasoning);
  if (family === 'openai') {
    // Few of these models know Anthropic's `max`.
    return { options: { reasoningEffort: effort && effort !== 'max' ? effort : level } };
  }
  if (isOn === false || !/openai\.|nova-2/.test(model.modelId)) return NONE;
  return { options: { reasoningConfig: { type: 'enabled', maxReasoningEffort: level } } };
}
