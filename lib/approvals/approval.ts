import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';

const VOTES = ['approve', 'reject', 'abstain'] as const;

export const ballotSchema = z.strictObject({
  vote: z.string().trim().toLowerCase().pipe(z.enum(VOTES)).describe(VOTES.join(', ')),
  reason: z.string().max(4000).default(''),
});

export type Ballot = z.infer<typeof ballotSchema>;

export const castBallotSchema = z.object({
  runId: z.string(),
  participantId: z.string(),
  vote: z.enum(VOTES),
  reason: z.string(),
  castBy: z.string().describe("The name of the caller's key."),
});

const statementSchema = z.object({
  participantId: z.string(),
  role: z.string().optional(),
  messageType: z.string(),
  action: z.string().describe('The option proposed, the recommendation or the vote.'),
  confidence: z.number().optional(),
  reasons: z.array(z.string()),
  vote: z.enum(['allow', 'deny']).optional(),
  ts: z.string(),
});

const approvalSchema = z.object({
  runId: z.string(),
  participantId: z.string(),
  role: z.string(),
  displayName: z.string().optional(),
  allowedKeys: z.array(z.string()).optional(),
  canVote: z.boolean().describe('Whether a ballot from this caller would be taken now.'),
  suspended: z.boolean(),
  title: z.string(),
  scenarioRef: z.string(),
  templateId: z.string(),
  runLabel: z.string().optional(),
  modeName: z.string(),
  requestedAt: z.string(),
  expiresAt: z.string().nullable().describe('Null while the run is suspended.'),
  inputs: jsonObjectSchema,
  statements: z.array(statementSchema).describe('The proposal, then the answers, in order.'),
});

/** A seat that waits for a person's ballot. */
export type Approval = z.infer<typeof approvalSchema>;

export const approvalPageSchema = z.object({
  data: z.array(approvalSchema),
  total: z.number().int(),
  limit: z.number().int(),
  offset: z.number().int(),
});

export type ApprovalPage = z.infer<typeof approvalPageSchema>;
