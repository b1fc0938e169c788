// Separate from panel/result.ts, which workflows and the browser import, and so must not need zod.
import { z } from 'zod';
import { jsonObjectSchema } from './descriptor';
import { BASES, PANEL_BASES, SEAT_STATUSES } from './panel/result';

export const seatResultSchema = z.object({
  seat: z.string(),
  status: z.enum(SEAT_STATUSES),
  outcome: z.string().nullable(),
  confidence: z.number().optional(),
  reason: z.string().describe('For an absent seat: why it is absent.'),
  fields: jsonObjectSchema.optional(),
  model: z.string().optional().describe('The model that answered, which may be a fallback.'),
  errorCode: z.string().optional(),
});

/** What a panel arrived at, before a review. */
export const recommendationSchema = z.object({
  outcome: z.string().nullable().describe('Null if no outcome won.'),
  fields: jsonObjectSchema,
  basis: z.enum(PANEL_BASES).nullable(),
});

/** What the decision of a panel file has beyond a scenario's. */
export const panelDecisionShape = {
  outcome: z.string().optional().describe('The same as `action`.'),
  fields: jsonObjectSchema.optional(),
  basis: z.enum(BASES).optional(),
  rounds: z.number().int().optional(),
  seats: z.array(seatResultSchema).optional(),
  review: z
    .object({
      by: z.string().optional().describe('Who decided. Absent after a timeout.'),
      reason: z.string().optional(),
      at: z.string(),
      panel: recommendationSchema,
    })
    .optional(),
  needsReview: z.literal(true).optional().describe('A trial skipped the review of this case.'),
};

/** Set only if the scenario lists `expectedDecisionKinds`, and the action is none of them. */
export const unexpectedDecisionShape = {
  unexpected: z.literal(true).optional().describe('The scenario does not list this action.'),
  expectedDecisionKinds: z.array(z.string()).optional().describe('Only with `unexpected`.'),
};

export const decisionSchema = z.object({
  action: z.string(),
  reasons: z.array(z.string()),
  outcomePositive: z.boolean(),
  confidence: z.number().optional(),
  ...panelDecisionShape,
  ...unexpectedDecisionShape,
});

export type Decision = z.infer<typeof decisionSchema>;
