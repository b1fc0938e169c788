import { z } from 'zod';

const count = z.number().int();

export const whatIfSchema = z.object({
  runId: z.string(),
  verdict: z.enum(['stands', 'refused', 'not_replayable']),
  reasons: z.array(z.string()).describe("The runtime's for a refusal, or why there is no replay."),
  onlyMissingVoter: z
    .string()
    .optional()
    .describe("The initiator's id, if its missing vote is the only reason for a refusal."),
  explanation: z.string().optional().describe('Says so in words. Only with `onlyMissingVoter`.'),
  scenarioRef: z.string().optional(),
  action: z.string().optional().describe('What the run decided.'),
  outcomePositive: z.boolean().optional(),
  recordedPolicyId: z.string().optional().describe('The policy that the run had.'),
  refusedMessages: z
    .array(
      z.object({ messageId: z.string(), messageType: z.string(), reasons: z.array(z.string()) }),
    )
    .describe('Each message that the candidate would have refused, the Commitment included.'),
});

/** Whether one run's Commitment would have been accepted under another policy. */
export type WhatIf = z.infer<typeof whatIfSchema>;

export const whatIfPageSchema = z.object({
  total: count.describe('The runs that match the filter. The rest describes this page of them.'),
  limit: count,
  offset: count,
  counts: z.object({ stands: count, refused: count, notReplayable: count }),
  refused: z.array(whatIfSchema),
  notReplayable: z.array(whatIfSchema),
});

export type WhatIfPage = z.infer<typeof whatIfPageSchema>;
