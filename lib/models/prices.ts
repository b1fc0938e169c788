// What a call cost: by the prices in `models.yaml`, else by the list that genai-prices bundles.
import { calcPrice, findProvider, type MatchLogic } from '@pydantic/genai-prices';
import type { Price } from './models-file';
import type { Provider } from './provider';
import type { ReplySummary, TokenUsage } from './types';
import { OLLAMA_PORT } from './vendors';

type ReportedUsage = Pick<TokenUsage, 'inputTokens' | 'outputTokens'> & Partial<TokenUsage>;

/** Names that only one vendor's models have. Open models cost whatever their host charges. */
const VENDOR_BY_MODEL: [name: RegExp, vendor: string][] = [
  [/^(ft:)?(gpt-(?!oss)|chatgpt-|codex-|o\d|text-embedding-(3|ada))/, 'openai'],
  [/^claude-/, 'anthropic'],
  [/^gemini-/, 'google'],
  [/^grok-/, 'x-ai'],
];

/** Other names of the price list's providers. */
const VENDOR_ALIASES = new Map([
  ['bedrock', 'aws'],
  ['aws.bedrock', 'aws'],
  ['azure.ai.openai', 'azure'],
  ['gemini', 'google'],
  ['gcp.gemini', 'google'],
  ['xai', 'x-ai'],
]);

const VENDOR_PREFIX = /^(openai|anthropic|google|gemini|models|x-?ai)\//;
/** Dates and revisions, which name a release of a model and not another model. */
const RELEASE_SUFFIX =
  /([-@](\d{3,8}|\d{4}-\d\d-\d\d|\d\d-\d{2,4}|latest|preview|v\d)|:\d){0,4}[-@]?$/;

/** In dollars. Undefined if the price or the usage is unknown. */
export function costOf(
  { kind, settings, baseUrl }: Provider,
  modelId: string,
  { model = modelId, usage }: Pick<ReplySummary, 'model' | 'usage'>,
): number | undefined {
  if (!usage) return undefined;
  const { prices = {} } = settings;
  const pricedName = [modelId, model].find((name) => Object.hasOwn(prices, name));
  if (pricedName !== undefined) return costAt(prices[pricedName]!, usage);
  if (kind === 'ollama' || baseUrl.port === OLLAMA_PORT) return undefined;

  const vendor =
    kind === 'azure' || kind === 'bedrock'
      ? (VENDOR_ALIASES.get(kind) ?? kind)
      : findProvider({ providerApiUrl: baseUrl.href })?.id;
  // The reply's name comes first, because the name asked for may be an alias of any model.
  const isSameModel = withoutRelease(model) === withoutRelease(modelId);
  return (
    listCost(vendor, model, usage) ?? (isSameModel ? listCost(vendor, modelId, usage) : undefined)
  );
}

/** The list price, in dollars, of usage that an agent reports itself. Undefined if it is unknown. */
export function listPriceOf(call: {
  /** `id` or `provider/id`. */
  model: string;
  provider?: string;
  usage: ReportedUsage;
}): number | undefined {
  const [, prefix, rest] = /^([^/]+)\/(.+)$/.exec(call.model) ?? [];
  const provider = (call.provider ?? prefix ?? '').toLowerCase();
  if ([provider, prefix].some((name) => name?.startsWith('ollama'))) return undefined;
  const id = VENDOR_ALIASES.get(provider) ?? provider;
  // The library also matches parts of names, such as `openai` in `openai-compatible`.
  const isListed = findProvider({ providerId: id })?.id === id;
  const hasOwnPrefix = prefix === 'default' || (isListed && prefix?.toLowerCase() === provider);
  const model = hasOwnPrefix && rest ? rest : call.model;
  // Clients report `openai` for any endpoint that has OpenAI's API.
  return listCost(isListed && id !== 'openai' ? id : undefined, model, call.usage);
}

/** The only vendor that has models with such a name, if there is one. */
export function vendorOfModel(name: string): string | undefined {
  return VENDOR_BY_MODEL.find(([pattern]) => pattern.test(name))?.[1];
}

function costAt(price: Price, usage: ReportedUsage): number {
  const { input, output, cachedInput = input, cacheWrite = input } = price;
  const tokens = consistent(usage);
  const uncached = tokens.inputTokens - tokens.cachedInputTokens - tokens.cacheWriteTokens;
  const perMillion =
    uncached * input +
    tokens.cachedInputTokens * cachedInput +
    tokens.cacheWriteTokens * cacheWrite +
    tokens.outputTokens * output;
  return perMillion / 1e6;
}

/** Without a `vendor`, the model's name must say whose it is. */
function listCost(
  vendor: string | undefined,
  model: string,
  usage: ReportedUsage,
): number | undefined {
  const lowerCase = model.trim().toLowerCase();
  const name = lowerCase.replace(vendor ? /^models\// : VENDOR_PREFIX, '');
  const providerId = vendor ?? vendorOfModel(name);
  const tokens = consistent(usage);
  const isCountable = Object.values(tokens).every((count) => Number.isFinite(count) && count >= 0);
  if (!providerId || !isCountable) return undefined;
  // The library's totals include their parts, as ours do.
  const counts = {
    input_tokens: tokens.inputTokens,
    cache_read_tokens: tokens.cachedInputTokens,
    cache_write_tokens: tokens.cacheWriteTokens,
    output_tokens: tokens.outputTokens,
    output_reasoning_tokens: tokens.reasoningTokens,
  };
  const price = calcPrice(counts, name, { providerId });
  if (!price || !namesModel(price.model.match, name)) return undefined;
  // The list has models without token prices, for which the library gives $0.
  const { input_mtok: input, output_mtok: output } = price.model_price;
  const isPriced = input !== undefined && (output !== undefined || tokens.outputTokens === 0);
  return isPriced ? price.total_price : undefined;
}

/**
 * The list matches by prefix and substring, so `gemini-2.5-pro-distilled` gets the price of
 * `gemini-2.5-pro`. This accepts only a region or vendor before a listed name, and a release after.
 */
function namesModel(match: MatchLogic, name: string): boolean {
  if ('or' in match) return match.or.some((each) => namesModel(each, name));
  if ('and' in match) return match.and.some((each) => namesModel(each, name));
  // A fine-tuned model's name ends with its owner's labels.
  if (name.startsWith('ft:')) return true;
  const text = 'regex' in match ? new RegExp(match.regex).exec(name)?.[0] : Object.values(match)[0];
  if (text === undefined) return false;
  const listed = withoutRelease(text);
  const given = withoutRelease(name);
  return given === listed || given.endsWith(`.${listed}`) || given.endsWith(`/${listed}`);
}

function withoutRelease(name: string): string {
  return name.toLowerCase().replace(RELEASE_SUFFIX, '');
}

/** Some endpoints report a part that exceeds its total. The total is what they charge for. */
function consistent(usage: ReportedUsage): TokenUsage {
  const { inputTokens, outputTokens } = usage;
  const cachedInputTokens = Math.min(usage.cachedInputTokens ?? 0, inputTokens);
  return {
    inputTokens,
    cachedInputTokens,
    cacheWriteTokens: Math.min(usage.cacheWriteTokens ?? 0, inputTokens - cachedInputTokens),
    outputTokens,
    reasoningTokens: Math.min(usage.reasoningTokens ?? 0, outputTokens),
  };
}
