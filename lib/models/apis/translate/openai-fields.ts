// The request fields that chat completions and responses have in common.
import type { LanguageModelV3ToolChoice } from '@ai-sdk/provider';
import { z } from 'zod';
import { ignored, jsonObject, only, optional } from './parse';

export const sharedFields = {
  temperature: optional(z.number()),
  top_p: optional(z.number()),
  parallel_tool_calls: optional(z.boolean()),
  top_logprobs: only((count) => count === 0),
  model: ignored,
  metadata: ignored,
  user: ignored,
  safety_identifier: ignored,
  service_tier: ignored,
  store: ignored,
  prompt_cache_key: ignored,
  prompt_cache_options: ignored,
  prompt_cache_retention: ignored,
};

export const functionFields = {
  name: z.string().min(1),
  description: optional(z.string()),
  parameters: optional(jsonObject),
  strict: optional(z.boolean()),
};

export const jsonSchemaFields = {
  name: optional(z.string()),
  description: optional(z.string()),
  schema: optional(jsonObject),
  strict: optional(z.boolean()),
};

/** `named` is the API's way to name one function. */
export function toolChoiceField<T extends z.ZodObject>(
  named: T,
  nameOf: (choice: z.output<T>) => string,
): z.ZodType<LanguageModelV3ToolChoice | undefined> {
  const mode = z.object({ type: z.enum(['auto', 'none', 'required']) });
  const oneTool = named.transform((choice) => ({
    type: 'tool' as const,
    toolName: nameOf(choice),
  }));
  return optional(
    z.preprocess(
      (choice) => (typeof choice === 'string' ? { type: choice } : choice),
      z.discriminatedUnion('type', [mode, oneTool]),
    ),
  );
}
