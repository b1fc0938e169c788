import { z } from 'zod';
import { reviewSchema } from '../records/review';
import { jsonObjectSchema, runModeSchema } from '../run/descriptor';
import { inputsSchema } from '../run/plan';

export const VOTES = ['approve', 'reject', 'abstain'] as const;

export const ballotSchema = z.strictObject({
  vote: z.string().trim().toLowerCase().pipe(z.enum(VOTES)).describe(VOTES.join(', ')),
  reason: z.string().max(4000).default(''),
  proposalId: z.string().optional().describe('Required if the run has several proposals.'),
});

export type Ballot = z.infer<typeof ballotSchema>;

export const castBallotSchema = z.object({
  runId: z.string(),
  participantId: z.string(),
  vote: z.enum(VOTES),
  reason: z.string(),
  proposalId: z.string(),
  castBy: z.string().describe("The name of the caller's key."),
});

export const reviewAnswerSchema = z.strictObject({
  outcome: z.string(),
  fields: inputsSchema.optional().describe("Laid over the panel's, if the outcome is the panel's."),
  reason: z.string().max(2000).default(''),
});

export type ReviewAnswerInput = z.infer<typeof reviewAnswerSchema>;

const proposalSchema = z.object({
  proposalId: z.string(),
  participantId: z.string(),
  option: z.string(),
});

export type Proposal = z.infer<typeof proposalSchema>;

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
  kind: z.enum(['ballot', 'review']),
  runId: z.string(),
  participantId: z.string(),
  role: z.string(),
  displayName: z.string().optional(),
  allowedKeys: z.array(z.string()).optional(),
  canVote: z.boolean().describe('Whether an answer from this caller would be taken now.'),
  suspended: z.boolean(),
  mode: runModeSchema.describe('Only a live run acts on its decision.'),
  title: z.string(),
  scenarioRef: z.string(),
  templateId: z.string(),
  runLabel: z.string().optional(),
  modeName: z.string(),
  requestedAt: z.string(),
  expiresAt: z.string().nullable().describe('Null while the run is suspended.'),
  inputs: jsonObjectSchema,
  statements: z.array(statementSchema).describe('The proposal, then the answers, in order.'),
  proposals: z.array(proposalSchema).describe('What a ballot can be cast on.'),
  review: reviewSchema.optional().describe('For the kind `review`.'),
});

/** A seat that waits for a person's ballot, or a case that waits for its review. */
export type Approval = z.infer<typeof approvalSchema>;

export const approvalPageSchema = z.object({
  data: z.array(approvalSchema),
  total: z.number().int(),
  limit: z.number().int(),
  offset: z.number().int(),
});

export type ApprovalPage = z.infer<typeof approvalPageSchema>;
