// The AI SDK's models, for requests in an API that the provider does not have.
import type { EmbeddingModelV3, LanguageModelV3 } from '@ai-sdk/provider';
import { ConveneError } from '../util/errors';
import type { Provider } from './provider';

/**
 * An SDK is given this base URL and key, so that it reads no variable. Its `fetch` puts the
 * provider's own in their place.
 */
export const SDK_BASE_URL = 'http://provider.invalid';

const optionsWith = (fetch: typeof globalThis.fetch) => ({
  baseURL: SDK_BASE_URL,
  apiKey: 'unused',
  fetch,
});

export async function sdkLanguageModel(
  { kind, settings }: Provider,
  id: string,
  fetch: typeof globalThis.fetch,
): Promise<LanguageModelV3> {
  const options = optionsWith(fetch);
  switch (kind) {
    case 'openai':
    case 'azure':
      return (await import('@ai-sdk/openai')).createOpenAI(options).chat(id);
    case 'anthropic':
      return (await import('@ai-sdk/anthropic')).createAnthropic(options)(id);
    case 'google':
      return (await import('@ai-sdk/google')).createGoogleGenerativeAI(options)(id);
    case 'bedrock':
      return (await import('@ai-sdk/amazon-bedrock')).createAmazonBedrock(options)(id);
    case 'ollama':
    case 'openai-compatible': {
      const { createOpenAICompatible } = await import('@ai-sdk/openai-compatible');
      const { structuredOutputs: supportsStructuredOutputs = true } = settings;
      const name = 'openaiCompatible';
      return createOpenAICompatible({ ...options, name, supportsStructuredOutputs })(id);
    }
  }
}

export async function sdkEmbeddingModel(
  { name, kind }: Provider,
  id: string,
  fetch: typeof globalThis.fetch,
): Promise<EmbeddingModelV3> {
  const options = optionsWith(fetch);
  if (kind === 'google') {
    return (await import('@ai-sdk/google')).createGoogleGenerativeAI(options).embedding(id);
  }
  if (kind === 'bedrock') {
    return (await import('@ai-sdk/amazon-bedrock')).createAmazonBedrock(options).embedding(id);
  }
  throw new ConveneError('VALIDATION_ERROR', `Provider "${name}" has no embedding models.`);
}
