// Writes and signs the proposal that lets another agent call us.
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { parseGuardPolicy } from '../guard/policy';
import type { Catalog } from '../scenario/catalog';
import { panelRef } from '../scenario/panels/plan';
import { DURATION, durationMs } from '../util/duration';
import { ConveneError } from '../util/errors';
import { parseDidWeb, toDidWeb } from './did';
import { ARP_PATHS } from './documents';
import { requireIdentity, type Identity, type IdentityDeps } from './identity';
import { keyIdOf } from './keys';
import { checkReplaceable, checkTerms } from './pairing';
import { signJson } from './signatures';
import { connectionIdSchema, signedFields, tokenOf, toPayload, type Proposal } from './token';

const MAX_LIFE_MS = durationMs('36500d');

export const inviteRequestSchema = z.strictObject({
  audience: z.string().max(500).describe("The other agent's did:web, or its domain."),
  panels: z.array(z.string()).default([]).describe('The panels that it may ask.'),
  scenarios: z.array(z.string()).default([]).describe('The scenario refs that it may ask.'),
  live: z
    .boolean()
    .optional()
    .describe('Runs of those are live, so their `then` actions are sent.'),
  policy: z.string().optional().describe('Cedar, beside what `panels` and `scenarios` permit.'),
  obligations: z
    .array(
      z.strictObject({ type: z.string(), params: z.record(z.string(), z.unknown()).default({}) }),
    )
    .default([]),
  purpose: z.string().min(1).max(1000).optional(),
  expiresIn: z
    .string()
    .regex(DURATION, 'must be a duration such as 30d')
    .refine((text) => durationMs(text) <= MAX_LIFE_MS, 'must be at most 36500d')
    .default('180d'),
  replaces: connectionIdSchema.optional().describe('A connection that the new one ends.'),
});

type InviteRequest = z.output<typeof inviteRequestSchema>;

const newId = (prefix: string): string => `${prefix}_${randomBytes(12).toString('hex')}`;

/** Stores nothing: the connection begins when the countersigned token comes back. */
export async function createInvitation(
  deps: IdentityDeps & { catalog: Catalog },
  request: InviteRequest,
): Promise<{ proposal: Proposal; link: string }> {
  const identity = await requireIdentity(deps);
  const { panels, scenarios, obligations, replaces } = request;
  const audience = toDidWeb(request.audience);
  parseDidWeb(audience);
  // A misspelt name would be signed, and then deny every request.
  for (const ref of [...panels.map(panelRef), ...scenarios]) deps.catalog.variant(ref);
  if (replaces) await checkReplaceable(deps.store, replaces, audience);

  const names = [...panels, ...scenarios].join(', ');
  const now = Date.now();
  const unsigned: Proposal = {
    proposal_id: newId('prop'),
    connection_id: newId('conn'),
    issuer: identity.principal,
    subject: identity.did,
    audience,
    purpose: request.purpose ?? (names ? `Decisions by ${names}` : `Requests to ${identity.name}`),
    scope_selections: [{ id: 'convene.decide', params: {} }],
    cedar_policies: policiesFor(audience, request),
    obligations,
    scope_catalog_version: 'v1',
    required_vcs: [],
    expires_at: new Date(now + durationMs(request.expiresIn)).toISOString(),
    created_at: new Date(now).toISOString(),
    sigs: {},
    ...(replaces && { replaces }),
  };
  checkTerms(tokenOf(unsigned), 'subject');
  const proposal = signProposal(unsigned, identity);
  return { proposal, link: `${identity.url}${ARP_PATHS.pair}?invitation=${toPayload(proposal)}` };
}

export function signProposal(
  proposal: Proposal,
  { principal, principalKey }: Pick<Identity, 'principal' | 'principalKey'>,
): Proposal {
  const value = signJson(signedFields(tokenOf(proposal)), principalKey);
  const signature = { alg: 'EdDSA', kid: keyIdOf(principal), value } as const;
  return { ...proposal, sigs: { ...proposal.sigs, [principal]: signature } };
}

function policiesFor(audience: string, request: InviteRequest): string[] {
  const { panels, scenarios, policy, live } = request;
  const literal = (text: string): string => `"${text.replace(/["\\]/g, '\\$&')}"`;
  const resources = [
    ...panels.map((name) => `Panel::${literal(name)}`),
    ...scenarios.map((ref) => `Scenario::${literal(ref)}`),
  ];
  const permits = [...new Set(resources)].map((resource) =>
    [
      ...(live ? ['@mode("live")'] : []),
      'permit (',
      `  principal == Agent::${literal(audience)},`,
      '  action == Action::"decide",',
      `  resource == ${resource}`,
      ');',
    ].join('\n'),
  );
  if (live && permits.length === 0) {
    const message = 'live is for named panels and scenarios. In a policy, write @mode("live").';
    throw new ConveneError('VALIDATION_ERROR', message);
  }
  if (policy !== undefined) return [...permits, checkedPolicy(policy)];
  if (permits.length > 0) return permits;
  throw new ConveneError('VALIDATION_ERROR', 'Name a panel or a scenario, or give a policy.');
}

function checkedPolicy(policy: string): string {
  const invalid = (why: string): ConveneError =>
    new ConveneError('VALIDATION_ERROR', `The policy ${why}`);
  const { rules, errors } = parseGuardPolicy(policy);
  if (errors[0]) {
    const line = policy.slice(0, errors[0].offset).split('\n').length;
    throw invalid(`is not valid Cedar, in line ${line}: ${errors[0].message}`);
  }
  if (rules.size === 0) throw invalid('has no rule.');
  const annotated = [...rules.values()].find(({ obligations }) => obligations.length > 0);
  if (annotated) {
    throw invalid(
      `has a guard's obligation on ${annotated.name}, which ARP would ignore. ` +
        'Give it in the list of obligations instead.',
    );
  }
  return policy.trim();
}
