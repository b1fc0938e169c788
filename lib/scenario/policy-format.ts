import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';

export const policyFileSchema = z.object({
  policy_id: z.string().min(1),
  mode: z.string().min(1).describe('A mode name, or `*` for every mode.'),
  schema_version: z.literal([1, 2, 3]),
  description: z.string().optional(),
  rules: jsonObjectSchema,
});

/** A group of rules. All are optional, since the runtime has a default for each. */
const section = <Shape extends z.ZodRawShape>(shape: Shape) => z.object(shape).partial().optional();
const count = z.number().int().min(0);

const authority = {
  // The reference stack's policies write `designated_roles` as the authority, which the runtime
  // rejects.
  authority: z
    .enum(['initiator_only', 'any_participant', 'designated_role', 'designated_roles'])
    .transform((value) => (value === 'designated_roles' ? 'designated_role' : value)),
  designated_roles: z.array(z.string()),
};

const commitment = <Shape extends z.ZodRawShape>(extra: Shape) =>
  z
    .object({ ...authority, ...extra })
    .partial()
    .refine(
      (rules: { authority?: unknown; designated_roles?: unknown }) =>
        rules.authority !== 'designated_role' ||
        (rules.designated_roles as string[] | undefined)?.length,
      'needs designated_roles for that authority',
    )
    .optional();

const voting = z
  .object({
    algorithm: z.enum(['none', 'majority', 'supermajority', 'unanimous', 'weighted', 'plurality']),
    // The runtime rejects a zero threshold and empty weights even for algorithms that ignore them,
    // so `overwrite` below drops both.
    threshold: z.number().min(0).max(1),
    weights: z.record(z.string(), z.number().positive()),
    quorum: section({ type: z.enum(['count', 'percentage']), value: z.number().min(0) }),
  })
  .partial()
  .superRefine(({ algorithm, threshold = 0.5, weights = {} }, context) => {
    const reportMissing = (what: string) =>
      context.addIssue(`needs ${what} for the ${algorithm} algorithm`);
    if (algorithm === 'majority' && threshold < 0.5) reportMissing('a threshold of at least 0.5');
    if (algorithm === 'supermajority' && threshold <= 0.5) reportMissing('a threshold above 0.5');
    if (algorithm === 'weighted' && (threshold === 0 || Object.keys(weights).length === 0))
      reportMissing('weights and a threshold above 0');
  })
  .overwrite(({ threshold, weights = {}, ...rest }) => ({
    ...rest,
    ...(threshold ? { threshold } : {}),
    ...(Object.keys(weights).length > 0 ? { weights } : {}),
  }));

const decision = {
  voting: voting.optional(),
  objection_handling: section({
    critical_severity_vetoes: z.boolean(),
    veto_threshold: count.min(1),
    critical_objection_action: z.enum(['deny', 'finalize_decline', 'hold']),
  }),
  evaluation: section({
    minimum_confidence: z.number().min(0).max(1),
    required_before_voting: z.boolean(),
  }),
  commitment: commitment({
    require_vote_quorum: z.boolean(),
    allow_decline_over_approval: z.boolean(),
  }),
};

const criterion = z.enum(['all_parties', 'counterparty', 'initiator']);
const proposal = {
  acceptance: section({ criterion }),
  counter_proposal: section({ max_rounds: count }),
  rejection: section({ terminal_on_any_reject: z.boolean() }),
};
const task = {
  assignment: section({ allow_reassignment_on_reject: z.boolean() }),
  completion: section({ require_output: z.boolean() }),
};
const handoff = { acceptance: section({ implicit_accept_timeout_ms: count }) };
const quorum = {
  threshold: z
    .object({ type: z.enum(['n_of_m', 'count', 'percentage']), value: count.min(1) })
    .partial()
    .refine(
      ({ type, value = 0 }) => type !== 'percentage' || value <= 100,
      'must not be above 100 percent',
    )
    .optional(),
  abstention: section({
    counts_toward_quorum: z.boolean(),
    interpretation: z.enum(['neutral', 'implicit_reject', 'ignored']),
  }),
};

const rulesSchema = (shape: z.ZodRawShape) => z.object({ commitment: commitment({}), ...shape });

/** The rules that the runtime accepts for each mode. Rules for unlisted modes are not checked. */
export const RULES_BY_MODE = new Map([
  ['macp.mode.decision.v1', rulesSchema(decision)],
  ['macp.mode.proposal.v1', rulesSchema(proposal)],
  ['macp.mode.task.v1', rulesSchema(task)],
  ['macp.mode.handoff.v1', rulesSchema(handoff)],
  ['macp.mode.quorum.v1', rulesSchema(quorum)],
  [
    '*',
    rulesSchema({
      ...decision,
      ...proposal,
      ...task,
      ...quorum,
      acceptance: section({ criterion, implicit_accept_timeout_ms: count }),
    }),
  ],
]);
