// Separate from panel/result.ts, which workflows and the browser import, and so must not need zod.
import { z } from 'zod';
import { jsonObjectSchema } from './descriptor';
import { BASES, SEAT_STATUSES } from './panel/result';

const seatResultSchema = z.object({
  seat: z.string(),
  status: z.enum(SEAT_STATUSES),
  outcome: z.string().nullable(),
  confidence: z.number().optional(),
  reason: z.string().describe('For an absent seat: why it is absent.'),
  fields: jsonObjectSchema.optional(),
  model: z.string().optional().describe('The model that answered, which may be a fallback.'),
  errorCode: z.string().optional(),
});

/** What the decision of a panel file has beyond a scenario's. */
export const panelDecisionShape = {
  outcome: z.string().optional().describe('The same as `action`.'),
  fields: jsonObjectSchema.optional(),
  basis: z.enum(BASES).optional(),
  rounds: z.number().int().optional(),
  seats: z.array(seatResultSchema).optional(),
};

export const decisionSchema = z.object({
  action: z.string(),
  reasons: z.array(z.string()),
  outcomePositive: z.boolean(),
  confidence: z.number().optional(),
  ...panelDecisionShape,
});

export type Decision = z.infer<typeof decisionSchema>;
