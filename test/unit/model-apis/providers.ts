// The AI SDK's real providers, each with a `fetch` that answers in its vendor's format.
import { createAmazonBedrock } from '@ai-sdk/amazon-bedrock';
import { createAnthropic } from '@ai-sdk/anthropic';
import { createGoogleGenerativeAI } from '@ai-sdk/google';
import { createOpenAI } from '@ai-sdk/openai';
import { createOpenAICompatible } from '@ai-sdk/openai-compatible';
import type { LanguageModelV3 } from '@ai-sdk/provider';

export interface Said {
  text?: string;
  /** One `weather` call for each city, after signed thinking where the vendor has it. */
  cities?: string[];
  end?: 'length' | 'filter';
}

/** Every vendor reports 100 input tokens, 30 of them cached, and 20 output tokens. */
function chatReply({ text, cities, end }: Said): object {
  const tool_calls = cities?.map((city) => ({
    id: `call_${city}`,
    type: 'function',
    function: { name: 'weather', arguments: JSON.stringify({ city }) },
  }));
  const finish_reason = end
    ? { length: 'length', filter: 'content_filter' }[end]
    : cities
      ? 'tool_calls'
      : 'stop';
  return {
    id: 'c1',
    model: 'served-model',
    choices: [
      {
        index: 0,
        message: { role: 'assistant', content: text ?? null, tool_calls },
        finish_reason,
      },
    ],
    usage: {
      prompt_tokens: 100,
      completion_tokens: 20,
      total_tokens: 120,
      prompt_tokens_details: { cached_tokens: 30 },
      completion_tokens_details: { reasoning_tokens: 5 },
    },
  };
}

function anthropicReply({ text, cities, end }: Said): object {
  return {
    type: 'message',
    id: 'm1',
    model: 'served-model',
    content: cities
      ? [
          { type: 'thinking', thinking: ' Look it up.\n', signature: 'SIGNED' },
          { type: 'redacted_thinking', data: 'HIDDEN' },
          ...cities.map((city) => ({
            type: 'tool_use',
            id: `call_${city}`,
            name: 'weather',
            input: { city },
          })),
        ]
      : [{ type: 'text', text }],
    stop_reason: end
      ? { length: 'max_tokens', filter: 'refusal' }[end]
      : cities
        ? 'tool_use'
        : 'end_turn',
    usage: {
      input_tokens: 60,
      cache_read_input_tokens: 30,
      cache_creation_input_tokens: 10,
      output_tokens: 20,
    },
  };
}

function bedrockReply({ text, cities, end }: Said): object {
  const content = cities
    ? [
        { reasoningContent: { reasoningText: { text: ' Look it up.\n', signature: 'SIGNED' } } },
        { reasoningContent: { redactedContent: 'HIDDEN' } },
        ...cities.map((city) => ({
          toolUse: { toolUseId: `call_${city}`, name: 'weather', input: { city } },
        })),
      ]
    : [{ text }];
  return {
    output: { message: { role: 'assistant', content } },
    stopReason: end
      ? { length: 'model_context_window_exceeded', filter: 'guardrail_intervened' }[end]
      : cities
        ? 'tool_use'
        : 'end_turn',
    usage: {
      inputTokens: 60,
      cacheReadInputTokens: 30,
      cacheWriteInputTokens: 10,
      outputTokens: 20,
      totalTokens: 120,
    },
  };
}

function googleReply({ text, cities, end }: Said): object {
  // Gemini gives its calls no ids, and signs only the first.
  const parts = cities?.map((city, index) => ({
    functionCall: { name: 'weather', args: { city } },
    ...(index === 0 && { thoughtSignature: 'SIGNED' }),
  })) ?? [{ text }];
  return {
    modelVersion: 'served-model',
    candidates: [
      {
        content: { role: 'model', parts },
        finishReason: end ? { length: 'MAX_TOKENS', filter: 'SAFETY' }[end] : 'STOP',
      },
    ],
    usageMetadata: {
      promptTokenCount: 100,
      cachedContentTokenCount: 30,
      candidatesTokenCount: 15,
      thoughtsTokenCount: 5,
    },
  };
}

type Options = { baseURL: string; apiKey: string; fetch: typeof fetch };
type Vendor = [
  defaultId: string,
  (said: Said) => object,
  (options: Options, id: string) => LanguageModelV3,
];

const VENDORS = {
  openai: ['gpt-4o-mini', chatReply, (options, id) => createOpenAI(options).chat(id)],
  compatible: [
    'qwen3',
    chatReply,
    (options, id) =>
      createOpenAICompatible({
        ...options,
        name: 'google-proxy',
        supportsStructuredOutputs: id !== 'plain',
      })(id),
  ],
  anthropic: ['claude-haiku-4-5', anthropicReply, (options, id) => createAnthropic(options)(id)],
  google: [
    'gemini-3-flash-preview',
    googleReply,
    (options, id) => createGoogleGenerativeAI(options)(id),
  ],
  bedrock: [
    'us.anthropic.claude-sonnet-4-5-20250929-v1:0',
    bedrockReply,
    (options, id) => createAmazonBedrock({ ...options, region: 'us-east-1' })(id),
  ],
} satisfies Record<string, Vendor>;

export type ProviderName = keyof typeof VENDORS;
export const PROVIDERS = Object.keys(VENDORS) as ProviderName[];

/** A provider's options. `sent` collects the request bodies. */
export function standIn(answer: (body: any, index: number) => object): {
  options: Options;
  sent: any[];
} {
  const sent: any[] = [];
  const fetch: typeof globalThis.fetch = async (_url, init) => {
    init?.signal?.throwIfAborted();
    sent.push(JSON.parse(init?.body as string));
    const reply = answer(sent.at(-1), sent.length - 1);
    return reply instanceof Response ? reply : Response.json(reply);
  };
  return { options: { baseURL: 'http://provider.invalid', apiKey: 'key', fetch }, sent };
}

/** Gives `replies` in order. `raw` is a whole body or a `Response`. */
export function provider(
  name: ProviderName,
  replies: (Said | { raw: object })[] = [{ text: 'Hi' }],
  id?: string,
): { model: LanguageModelV3; sent: any[] } {
  const [defaultId, replyOf, create] = VENDORS[name];
  const { options, sent } = standIn((_body, index) => {
    const reply = replies[index]!;
    return 'raw' in reply ? reply.raw : replyOf(reply);
  });
  return { model: create(options, id ?? defaultId), sent };
}
