import { z } from 'zod';

const rulesSchema = z.object({
  voting: z
    .object({
      algorithm: z.string().default('none'),
      threshold: z.number().default(0.5),
      weights: z.custom<Record<string, number>>().default({}),
    })
    .prefault({}),
  evaluation: z
    .object({
      required_before_voting: z.boolean().default(false),
      minimum_confidence: z.number().default(0),
    })
    .prefault({}),
  objection_handling: z
    .object({
      critical_severity_vetoes: z.boolean().default(false),
      veto_threshold: z.number().default(1),
    })
    .prefault({}),
  commitment: z
    .object({
      require_vote_quorum: z.boolean().default(false),
      allow_decline_over_approval: z.boolean().default(false),
    })
    .prefault({}),
});

const hintsSchema = z.object({
  type: z.string().default('none'),
  threshold: z.number().optional(),
  vetoEnabled: z.boolean().optional(),
  criticalSeverityVetoes: z.boolean().optional(),
  vetoRoles: z.array(z.string()).default([]),
  vetoThreshold: z.number().default(1),
  minimumConfidence: z.number().default(0),
});

/** The policy rules that the runtime enforces, with the runtime's defaults filled in. */
export type Rules = z.infer<typeof rulesSchema>;
export type Voting = Rules['voting'];

export interface Policy {
  rules: Rules;
  /**
   * How votes are counted: from the rules, or from the scenario's hints if the rules set no
   * algorithm.
   */
  voting: Voting;
  /** Absent when no participant has a veto. If `roles` is empty, every participant has a veto. */
  veto?: { threshold: number; roles: string[] };
  minimumConfidence: number;
}

export function readPolicy(policyRules: unknown, policyHints: unknown): Policy {
  const rules = rulesSchema.parse(policyRules ?? {});
  const hints = hintsSchema.parse(policyHints ?? {});
  const hintedVoting = {
    algorithm: hints.type,
    threshold: hints.threshold ?? (hints.type === 'supermajority' ? 2 / 3 : 0.5),
    weights: {},
  };
  const hintedVeto =
    hints.vetoEnabled || hints.criticalSeverityVetoes
      ? { threshold: Math.max(1, hints.vetoThreshold), roles: hints.vetoRoles }
      : undefined;
  return {
    rules,
    voting: rules.voting.algorithm === 'none' ? hintedVoting : rules.voting,
    veto: rules.objection_handling.critical_severity_vetoes
      ? { threshold: rules.objection_handling.veto_threshold, roles: [] }
      : hintedVeto,
    minimumConfidence: Math.max(rules.evaluation.minimum_confidence, hints.minimumConfidence),
  };
}

/** The voters' total weight. If the policy lists weights, an unlisted voter has weight 0. */
export function weightOf({ algorithm, weights }: Voting, voters: string[]): number {
  if (algorithm !== 'weighted' || Object.keys(weights).length === 0) return voters.length;
  return Object.entries(weights)
    .filter(([voter]) => voters.includes(voter))
    .reduce((sum, [, weight]) => sum + weight, 0);
}

/** Whether a vote passes, counted as the runtime does. With no algorithm, yes must exceed no. */
export function votePasses(voting: Voting, inFavour: string[], against: string[]): boolean {
  const [yes, no] = [weightOf(voting, inFavour), weightOf(voting, against)];
  if (yes === 0) return false;
  switch (voting.algorithm) {
    case 'unanimous':
      return no === 0;
    case 'majority':
    case 'supermajority':
    case 'weighted':
      return yes / (yes + no) >= voting.threshold;
    default:
      return yes > no;
  }
}
