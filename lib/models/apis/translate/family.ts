import type { LanguageModelV3 } from '@ai-sdk/provider';

/** The API that the provider speaks. `openai` includes Azure and compatible servers. */
export type Family = 'openai' | 'anthropic' | 'google' | 'bedrock';

export function familyOf({ provider }: LanguageModelV3): Family {
  // First, because a compatible server may have any name, such as `google-proxy.chat`.
  if (/\.(chat|responses)$/.test(provider)) return 'openai';
  if (provider === 'amazon-bedrock') return 'bedrock';
  if (provider.includes('anthropic')) return 'anthropic';
  return provider.startsWith('google') ? 'google' : 'openai';
}

export function isClaude(model: LanguageModelV3): boolean {
  const family = familyOf(model);
  return family === 'anthropic' || (family === 'bedrock' && model.modelId.includes('anthropic'));
}
