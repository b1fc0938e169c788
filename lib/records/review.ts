import { z } from 'zod';
import { recommendationSchema, seatResultSchema } from '../run/decision';
import { jsonObjectSchema, runModeSchema } from '../run/descriptor';

export const reviewSchema = z.object({
  runId: z.string(),
  status: z.enum(['open', 'answered', 'timed_out', 'closed']).describe('`closed`: the run ended.'),
  mode: runModeSchema.describe('Only a live run acts on its decision.'),
  title: z.string(),
  scenarioRef: z.string(),
  question: z.string(),
  inputs: jsonObjectSchema,
  outcomes: z.array(
    z.object({
      name: z.string(),
      description: z.string().optional(),
      fields: jsonObjectSchema.optional().describe('A JSON Schema.'),
    }),
  ),
  panel: recommendationSchema.extend({ reason: z.string(), seats: z.array(seatResultSchema) }),
  by: z.array(z.string()).optional().describe('Who may answer. Default: anyone who may write.'),
  requestedAt: z.string(),
  expiresAt: z.string(),
  onTimeout: z.string().optional().describe('Absent if a timeout fails the run.'),
  answer: z
    .object({
      outcome: z.string(),
      fields: jsonObjectSchema,
      reason: z.string(),
      by: z.string(),
      at: z.string(),
    })
    .optional(),
});

/** A case as its reviewer sees it. */
export type Review = z.infer<typeof reviewSchema>;
