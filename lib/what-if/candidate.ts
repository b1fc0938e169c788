import { z } from 'zod';
import { jsonObjectSchema } from '../run/descriptor';
import { checkRules, type Policy } from '../scenario/policies';
import { policyFileSchema } from '../scenario/policy-format';
import { policyNotFound, type PolicyRegistry } from '../session/policy-registry';
import { ConveneError } from '../util/errors';

export const candidateSchema = z
  .strictObject({
    policyId: z.string().min(1).optional().describe('From a file, the API or the runtime.'),
    rules: jsonObjectSchema.optional().describe('Rules to try without registering them.'),
    schemaVersion: policyFileSchema.shape.schema_version.optional().describe('Default: 3.'),
  })
  .refine(
    ({ policyId, rules }) => (policyId === undefined) !== (rules === undefined),
    'give either policyId or rules',
  )
  .refine(
    ({ policyId, schemaVersion }) => !(policyId && schemaVersion),
    'schemaVersion goes with rules; a policy has its own',
  );

export type CandidateRequest = z.infer<typeof candidateSchema>;

/** Returns the policy to try for a mode, or in `misfit` the reason why it does not apply. */
export type Candidate = (modeName: string) => Policy | { misfit: string };

export async function resolveCandidate(
  policies: PolicyRegistry,
  { policyId, rules: inlineRules = {}, schemaVersion = 3 }: CandidateRequest,
): Promise<Candidate> {
  if (policyId !== undefined) {
    const policy = await policies.find(policyId);
    if (!policy) throw policyNotFound(policyId);
    return (mode) =>
      [mode, '*'].includes(policy.mode)
        ? policy
        : { misfit: `The policy is for ${policy.mode}, and the run's mode is ${mode}.` };
  }

  // Rules that are invalid in every mode fail the whole request, whichever runs it covers.
  const { mistakes } = checkRules('*', inlineRules);
  if (mistakes.length > 0) throw new ConveneError('INVALID_POLICY_DEFINITION', mistakes.join('; '));
  return (mode) => {
    const { rules, mistakes: modeErrors } = checkRules(mode, inlineRules);
    return rules
      ? { policyId: 'what-if', mode, description: 'Inline rules', rules, schemaVersion }
      : { misfit: `The rules do not fit the run's mode, ${mode}: ${modeErrors.join('; ')}` };
  };
}
