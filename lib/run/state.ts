import { z } from 'zod';
import { panelDecisionShape, unexpectedDecisionShape } from './decision';
import { jsonObjectSchema } from './descriptor';
import { subjectSchema } from './event';
import { SEAT_STATUSES } from './panel/result';
import { RUN_STATUSES } from './status';

const text = z.string();
const texts = z.array(text);
const count = z.number().int();
const verdict = z.enum(['allow', 'deny']);
const vote = z.enum(['allow', 'deny', 'abstain']);
const listOf = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodArray<z.ZodObject<Shape>> =>
  z.array(z.object(shape));

export const unpricedCallsSchema = count.describe(
  'The model calls whose price is unknown. The cost leaves them out.',
);

const usage = {
  promptTokens: count,
  completionTokens: count,
  totalTokens: count,
  estimatedCostUsd: z.number(),
};

export const waitingForSchema = listOf({
  participantId: text,
  kind: z.enum(['model', 'remote', 'person', 'review']),
  reason: text.describe(
    'For a model or a remote seat: its latest error, or that it is slow or queued.',
  ),
  model: text.optional(),
  callId: text.optional().describe('The id that the model call has once it ends.'),
  since: text,
}).describe(
  'The model calls, remote seats and people that hold the run up. Empty once it has ended.',
);

export type Wait = z.infer<typeof waitingForSchema>[number];

const decisionSchema = z.object({
  action: text.describe(
    "The Commitment's action once `finalized`. Without one, the id of the latest proposal to be made or answered, also in a run that has ended.",
  ),
  finalized: z.boolean(),
  confidence: z.number().optional(),
  reasons: texts.optional(),
  proposalId: text.optional(),
  outcomePositive: z.boolean().optional(),
  prompt: text.optional(),
  resolvedAt: text.optional(),
  resolvedBy: text.optional(),
  ...panelDecisionShape,
  ...unexpectedDecisionShape,
  supersedes: z.object({ sessionId: text, commitmentHash: text }).optional(),
  proposals: listOf({
    participantId: text,
    proposalId: text,
    action: text,
    confidence: z.number().optional(),
    reasons: texts,
    ts: text,
    vote: verdict.optional(),
    messageType: text,
  }),
});

const voteTallySchema = z.object({
  commitmentId: text.describe(
    'For the proposal with the most approvals, the last expected commitment. Else `proposalId`.',
  ),
  proposalId: text.describe('The id of the proposal, approval request, task or handoff offer.'),
  allow: count,
  deny: count,
  abstain: count,
  threshold: z.number(),
  quorum: z.object({ required: count, cast: count }),
  requiredApprovals: count.optional().describe('In quorum mode, where it is `quorum.required`.'),
  withdrawn: z.literal(true).optional(),
  ballots: listOf({ participantId: text, vote }),
});

export type VoteTally = z.infer<typeof voteTallySchema>;

const policySchema = z.object({
  policyVersion: text,
  policyDescription: text.optional(),
  /** The policy's rules at the time when the session opened. */
  rules: jsonObjectSchema.optional(),
  resolvedAt: text.optional(),
  outcomePositive: z.boolean().optional(),
  quorumStatus: z.enum(['pending', 'reached', 'failed']).optional(),
  commitmentEvaluations: listOf({
    commitmentId: text,
    decision: verdict,
    reasons: texts,
    ts: text,
  }),
  expectedCommitments: listOf({
    commitmentId: text,
    title: text.optional(),
    description: text.optional(),
    requiredRoles: texts.optional(),
  }).optional(),
  voteTally: z.array(voteTallySchema).optional().describe('In the order of their first ballots.'),
});

export const runStateSchema = z.object({
  run: z.object({
    runId: text,
    status: z.enum(RUN_STATUSES),
    runtimeSessionId: text.optional(),
    startedAt: text.optional(),
    endedAt: text.optional(),
    traceId: text.optional(),
    modeName: text.optional(),
    initiator: text.optional(),
    participantIds: texts.optional().describe('The participants that the session declares.'),
    contextId: text.optional(),
    extensionKeys: texts.optional(),
    prompt: text.optional(),
    errorCode: text.optional(),
    errorMessage: text.optional(),
  }),
  participants: listOf({
    participantId: text,
    role: text.optional(),
    status: z.enum(['idle', 'active', 'waiting', 'completed', 'failed', 'skipped']),
    statusReason: text.optional().describe('Why the status is `failed` or `skipped`.'),
    isPerson: z.boolean().optional(),
    isRevoked: z.literal(true).optional(),
    hasCrashed: z.literal(true).optional().describe('Its agent crashed in a run that failed.'),
    askedAt: text.optional().describe('When this person was asked for a ballot.'),
    latestActivityAt: text.optional(),
    latestSummary: text.optional(),
    latestMessageType: text.optional().describe("Of its messages in the session's history."),
    latestAnswer: z.enum(SEAT_STATUSES).optional().describe("For a panel file's seat."),
    vote: vote.optional().describe('Its latest ballot, on any proposal.'),
  }),
  waitingFor: waitingForSchema,
  graph: z.object({
    nodes: listOf({ id: text, kind: text, status: text }),
    edges: listOf({ from: text, to: text, kind: text, ts: text }),
  }),
  decision: z.object({ current: decisionSchema.optional() }),
  signals: z.object({
    signals: listOf({
      id: text,
      name: text,
      ts: text,
      severity: text.optional(),
      sourceParticipantId: text.optional(),
      confidence: z.number().optional(),
      payload: jsonObjectSchema.optional(),
      acknowledgedAt: text.optional(),
      acknowledgedBy: text.optional(),
    }),
  }),
  progress: z.object({
    entries: listOf({
      participantId: text,
      percentage: z.number().optional(),
      message: text.optional(),
      ts: text,
    }),
  }),
  timeline: z.object({
    latestSeq: count,
    totalEvents: count,
    recent: listOf({ id: text, seq: count, ts: text, type: text, subject: subjectSchema }),
  }),
  trace: z.object({
    traceId: text.optional(),
    spanCount: count,
    lastSpanId: text.optional(),
    linkedArtifacts: texts,
  }),
  outboundMessages: z.object({ total: count, queued: count, accepted: count, rejected: count }),
  policy: policySchema,
  llm: z.object({
    calls: listOf({
      participantId: text,
      model: text.optional(),
      latencyMs: z.number().optional(),
      ts: text,
      messageId: text.optional().describe('For a call that its agent reported.'),
      callId: text.optional().describe('For a call through the gateway.'),
      reused: z.boolean().optional(),
      ...usage,
      estimatedCostUsd: z.number().optional().describe('Absent if the price is unknown.'),
    }),
    totals: z.object({ callCount: count, ...usage, unpricedCalls: unpricedCallsSchema }),
  }),
});

export type RunState = z.infer<typeof runStateSchema>;
