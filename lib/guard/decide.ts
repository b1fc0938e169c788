import { isAuthorized, type Context } from '@cedar-policy/cedar-wasm/nodejs';
import { parseGuardPolicy, type Rule } from './policy';

export interface AuthorizationRequest {
  participant: string;
  role: string;
  action: 'call_tool' | 'receive';
  /** The tool's name, or the message's type. */
  resource: string;
  context: Context;
}

export interface Verdict {
  /** The rules that permit the request. Empty if the request is denied. */
  permits: Rule[];
  /** Written to the audit chain, so a reason never quotes a tool argument. */
  reasons: string[];
  /** Cedar's error message, for the agent's log. */
  detail?: string;
}

export const denial = (reasons: string[], detail?: string): Verdict => ({
  permits: [],
  reasons: reasons.sort(),
  detail,
});

export const permittedBy = ({ name }: Rule): string => `permitted by ${name}`;

export function decide(policy: string | undefined, request: AuthorizationRequest): Verdict {
  if (policy === undefined) return denial(['the run has no guard policy']);
  const { rules, errors } = parseGuardPolicy(policy);
  if (errors.length > 0) return denial(['the guard policy is broken'], errors[0]?.message);

  const { participant, role, action, resource, context } = request;
  const principal = { type: 'Agent', id: participant };
  const result = isAuthorized({
    principal,
    action: { type: 'Action', id: action },
    resource: { type: action === 'receive' ? 'Message' : 'Tool', id: resource },
    context,
    entities: [{ uid: principal, attrs: { role }, parents: [{ type: 'Role', id: role }] }],
    policies: { staticPolicies: Object.fromEntries([...rules].map(([id, r]) => [id, r.text])) },
  });
  if (result.type === 'failure')
    return denial(['the request cannot be read'], result.errors[0]?.message);

  const { decision, diagnostics } = result.response;
  // Cedar skips a rule that fails to evaluate, which could bypass a forbid, so any error denies.
  if (diagnostics.errors.length > 0) {
    return denial(
      diagnostics.errors.map(({ policyId }) => `${rules.get(policyId)?.name} cannot be evaluated`),
      diagnostics.errors.map(({ error }) => error.message).join('; '),
    );
  }
  const matched = diagnostics.reason.sort().flatMap((id) => rules.get(id) ?? []);
  if (matched.length === 0) return denial(['no policy permits it']);
  if (decision === 'deny') return denial(matched.map(({ name }) => `forbidden by ${name}`));

  const unmet = matched.flatMap(({ name, invalidAnnotations, obligations }) =>
    [
      ...invalidAnnotations.map(({ annotation }) => annotation),
      ...(action === 'receive' ? obligations.map((obligation) => obligation.name) : []),
    ].map((annotation) => `@${annotation} of ${name} cannot be met`),
  );
  if (unmet.length > 0) return denial(unmet);
  return { permits: matched, reasons: matched.map(permittedBy).sort() };
}
