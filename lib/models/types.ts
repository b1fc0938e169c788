import type { JsonObject } from '../run/json';
import type { JsonFault } from '../run/strict-json';

/** OpenAI's chat completions, responses and embeddings, and Anthropic's messages. */
export type ModelApi = 'chat' | 'responses' | 'messages' | 'embeddings';

export interface ModelRequest {
  api: ModelApi;
  /** The request body in that API's format, without `stream` and `stream_options`. */
  body: JsonObject;
  /** The client's `anthropic-beta` header. */
  beta?: string;
  /** Where `body` differs from the text that the client sent. */
  faults?: JsonFault[];
}

export interface TokenUsage {
  /** Includes the cached and the cache-write tokens. */
  inputTokens: number;
  cachedInputTokens: number;
  cacheWriteTokens: number;
  /** Includes the reasoning tokens. */
  outputTokens: number;
  reasoningTokens: number;
}

/** What Convene reads from a reply, whichever API's format it has. */
export interface ReplySummary {
  /** The model that the provider says it used. */
  model?: string;
  /** Absent if the provider reported none. */
  usage?: TokenUsage;
  /** `unfinished`: cut off by a token limit or an error. `refused`: by the model or a filter. */
  finish: 'stop' | 'tool-calls' | 'unfinished' | 'refused';
}

export interface ProviderLimits {
  /** Default: no limit. */
  maxConcurrent?: number;
  /** Default: no limit. */
  requestsPerMinute?: number;
}

/** A model of a configured provider. */
export interface Model {
  /** `provider/id`. */
  name: string;
  provider: string;
  /** The provider's own name for the model. */
  id: string;
  /** The provider's name in OpenTelemetry's GenAI conventions, such as `aws.bedrock`. */
  telemetryProvider: string;
  limits: ProviderLimits;
  /**
   * Makes one attempt, with no retry and no timeout. The reply is in the request's API format.
   * Throws `ProviderError`, or `VALIDATION_ERROR` for a request that this provider cannot be sent.
   */
  send(request: ModelRequest, signal: AbortSignal): Promise<JsonObject>;
  /** In dollars. Undefined if the price or the usage is unknown. */
  costOf(reply: Pick<ReplySummary, 'model' | 'usage'>): number | undefined;
}

/** Where a model name without a provider goes: to that vendor if it has a key, else `default`. */
export type BareVendor = 'openai' | 'anthropic';

/** The project's providers. An edit of `models.yaml` or `.env` takes effect at the next call. */
export interface Models {
  /** Throws `MODEL_NOT_CONFIGURED`, naming the variable to set, or `INVALID_CONFIG`. */
  resolve(name: string, bareVendor?: BareVendor): Model;
  budget(): { usdPerDay?: number; usdPerRun?: number };
}

/** A failed attempt. The message quotes the provider, and contains no key. */
export class ProviderError extends Error {
  override readonly name = 'ProviderError';

  constructor(
    message: string,
    /** `status` is absent if no response arrived. `mayBeBilled`: it was a 200 that reported usage. */
    readonly details: {
      isTransient: boolean;
      status?: number;
      retryAfterMs?: number;
      mayBeBilled?: boolean;
    },
  ) {
    super(message);
  }
}
