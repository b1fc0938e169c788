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

/** The policy to try on a session of this mode, or why it does not apply to one. */
export type Candidate = (modeName: string) => Policy | { misfit: string };

export async function resolveCandidate(
  policies: PolicyRegistry,
  { policyId, rules: given = {}, schemaVersion = 3 }: CandidateRequest,
): Promise<Candidate> {
  if (policyId !== undefined) {
    const policy = await policies.find(policyId);
    if (!policy) throw policyNotFound(policyId);
    return (mode) =>
      [mode, '*'].includes(policy.mode)
        ? policy
        : { misfit: `The policy is for ${policy.mode}, and the run's mode is ${mode}.` };
  }

  // Rules that no mode would take are the request's fault, whichever runs it covers.
  const { mistakes } = checkRules('*', given);
  if (mistakes.length > 0) throw new ConveneError('INVALID_POLICY_DEFINITION', mistakes.join('; '));
  return (mode) => {
    const { rules, mistakes: misfits } = checkRules(mode, given);
    return rules
      ? { policyId: 'what-if', mode, description: 'Inline rules', rules, schemaVersion }
      : { misfit: `The rules do not fit the run's mode, ${mode}: ${misfits.join('; ')}` };
  };
}
