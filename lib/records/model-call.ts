import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';

const count = z.number().int();

const attemptSchema = z.object({
  startedAt: z.string(),
  durationMs: count,
  status: count.optional().describe('The HTTP status of a failed attempt, if a response arrived.'),
  error: z.string().optional(),
});

export type CallAttempt = z.infer<typeof attemptSchema>;

const usageSchema = z.object({
  inputTokens: count.describe('Includes the cached and the cache-write tokens.'),
  cachedInputTokens: count,
  cacheWriteTokens: count,
  outputTokens: count.describe('Includes the reasoning tokens.'),
  reasoningTokens: count,
});

export const modelCallSchema = z.object({
  id: z.string(),
  seat: z.string(),
  requestHash: z.string(),
  occurrence: count.describe('0 the first time that the seat makes this request, then 1, 2…'),
  status: z.enum(['answered', 'failed']),
  api: z.enum(['chat', 'responses', 'messages', 'embeddings']),
  provider: z.string().nullable().describe('Null if the model is not configured.'),
  model: z.string().describe("The provider's name for the model that was asked."),
  responseModel: z.string().optional().describe('The model that the provider says it used.'),
  startedAt: z.string(),
  durationMs: count.describe('Includes the time in the queue and between attempts.'),
  attemptCount: count,
  attempts: z.array(attemptSchema).describe('The latest 20.'),
  finish: z.enum(['stop', 'tool-calls', 'unfinished', 'refused']).optional(),
  usage: usageSchema.nullable().describe('Null if the provider reported none.'),
  costUsd: z.number().nullable().describe('What this run paid. Null if the price is unknown.'),
  reused: z.boolean().describe("Whether the reply was taken from an earlier run's record."),
  reusedFrom: z.string().optional().describe('The id of that run.'),
  savedUsd: z.number().nullable().optional().describe('What a reused reply first cost.'),
  error: z.object({ code: z.string(), message: z.string(), status: count.optional() }).optional(),
  request: jsonObjectSchema.optional().describe('Absent under `CONVENE_HIDE_PROMPTS`.'),
  reply: jsonObjectSchema.optional().describe('Absent then too, and for a failed call.'),
});

export type ModelCall = z.infer<typeof modelCallSchema>;

/** A call without its request and reply. */
export type ModelCallSummary = Omit<ModelCall, 'request' | 'reply'>;
