import type { EmbeddingModelV3, SharedV3ProviderOptions } from '@ai-sdk/provider';
import { z } from 'zod';
import type { JsonObject } from '../../run/json';
import { mapConcurrently } from '../../util/map-concurrently';
import { ProviderError } from '../types';
import { withValidationErrors } from './translate/library-errors';
import { ignored, invalidField, optional, parseBody } from './translate/parse';
import { clampUsage } from './usage';

const MAX_PARALLEL_CALLS = 4;

const request = z.strictObject({
  input: z.preprocess(
    (input) => (typeof input === 'string' ? [input] : input),
    z.array(z.string(), 'expected a string or a list of strings').min(1),
  ),
  encoding_format: optional(z.enum(['float', 'base64'])),
  dimensions: optional(z.int().positive()),
  model: ignored,
  user: ignored,
});

function rejectTokens(input: unknown): void {
  if (!Array.isArray(input) || typeof [input[0]].flat()[0] !== 'number') return;
  throw invalidField(
    'input',
    "OpenAI's token ids cannot be translated for this model's provider. Send text " +
      '(in LangChain, set check_embedding_ctx_length=False)',
  );
}

function dimensionOptions(
  { provider, modelId }: EmbeddingModelV3,
  dimensions?: number,
): SharedV3ProviderOptions {
  if (provider !== 'amazon-bedrock') {
    return {
      openai: { dimensions },
      openaiCompatible: { dimensions },
      google: { outputDimensionality: dimensions },
    };
  }
  if (modelId.includes('cohere.')) return { bedrock: { outputDimension: dimensions } };
  return {
    bedrock: modelId.includes('nova') ? { embeddingDimension: dimensions } : { dimensions },
  };
}

function base64Of(vector: number[]): string {
  const bytes = Buffer.alloc(vector.length * 4);
  vector.forEach((value, index) => bytes.writeFloatLE(value, index * 4));
  return bytes.toString('base64');
}

function inGroupsOf<T>(size: number, items: T[]): T[][] {
  const groups: T[][] = [];
  for (let start = 0; start < items.length; start += size)
    groups.push(items.slice(start, start + size));
  return groups;
}

/** Answers an OpenAI embeddings request with a model of any provider. Throws as `generateVia` does. */
export async function embedVia(
  body: JsonObject,
  model: EmbeddingModelV3,
  { signal }: { signal?: AbortSignal } = {},
): Promise<JsonObject> {
  rejectTokens(body.input);
  const { input, encoding_format, dimensions } = parseBody(request, body);
  const providerOptions = dimensionOptions(model, dimensions);

  async function embed(values: string[]): Promise<{ embeddings: number[][]; tokens: number }> {
    const { embeddings, usage } = await withValidationErrors(
      'dimensions',
      model.doEmbed({ values, providerOptions, abortSignal: signal }),
    );
    if (embeddings.length !== values.length) {
      const message = `The provider returned ${embeddings.length} embeddings for ${values.length} inputs`;
      throw new ProviderError(message, { isTransient: false, status: 200 });
    }
    const other = embeddings.find(({ length }) => length !== (dimensions ?? length));
    if (other)
      throw invalidField('dimensions', `the model ignores it, and returned ${other.length}`);
    return { embeddings, tokens: clampUsage({ inputTokens: usage?.tokens })?.inputTokens ?? 0 };
  }

  const batches = inGroupsOf((await model.maxEmbeddingsPerCall) || Infinity, input);
  const limit = (await model.supportsParallelCalls) ? MAX_PARALLEL_CALLS : 1;
  const results = await mapConcurrently(batches, limit, embed);
  // The API requires usage. `summarizeReply` reads 0 as unknown.
  const isCounted = results.every(({ tokens }) => tokens > 0);
  const tokens = isCounted ? results.reduce((sum, result) => sum + result.tokens, 0) : 0;
  return {
    object: 'list',
    model: model.modelId,
    data: results
      .flatMap(({ embeddings }) => embeddings)
      .map((vector, index) => ({
        object: 'embedding',
        index,
        embedding: encoding_format === 'base64' ? base64Of(vector) : vector,
      })),
    usage: { prompt_tokens: tokens, total_tokens: tokens },
  };
}
