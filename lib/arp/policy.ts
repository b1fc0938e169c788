// Checks a peer's request against a connection's Cedar policy.
import { isAuthorized, policyToJson, type PolicyJson } from '@cedar-policy/cedar-wasm/nodejs';
import { parseGuardPolicy } from '../guard/policy';
import { toCedar, toJson } from '../guard/values';
import { asObject, asText, type JsonObject } from '../run/json';
import { entriesOf, quote } from '../scenario/values';
import type { ConnectionToken } from './token';

export interface Resource {
  type: string;
  id: string;
}

export interface Operation {
  action: string;
  resource: Resource;
}

interface PolicyRequest extends Operation {
  /** Of the resource. */
  attrs: JsonObject;
  context: JsonObject;
}

export interface Verdict {
  isAllowed: boolean;
  /** Cedar's own ids, such as `policy0`. */
  policiesFired: string[];
  /** Whether a permit that applies has `@mode("live")`. */
  isLive: boolean;
  /** The rules that failed to evaluate, with Cedar's messages, which may quote inputs. */
  failures?: { policyId: string; message: string }[];
}

export const DENIED: Verdict = { isAllowed: false, policiesFired: [], isLive: false };

export const formatResource = ({ type, id }: Resource): string => `${type}:${id}`;

export const describeOperation = ({ action, resource }: Operation): string =>
  `${quote(action)} on ${quote(formatResource(resource))}`;

/** Reads `Type:id` or `{type, id}`. As in the reference, text is cut at a second colon. */
export function parseResource(given: unknown): Resource | undefined {
  const [type, id] =
    typeof given === 'string' ? given.split(':') : [asObject(given)?.type, asObject(given)?.id];
  return asText(type) && asText(id) ? ({ type, id } as Resource) : undefined;
}

function rulesOf(token: ConnectionToken): Map<string, string> {
  const { rules, errors } = parseGuardPolicy(token.cedar_policies.join('\n'));
  return new Map(errors.length > 0 ? [] : [...rules].map(([id, { text }]) => [id, text]));
}

function toPolicyJson(text: string): PolicyJson[] {
  const result = policyToJson(text);
  return result.type === 'success' ? [result.json] : [];
}

export function checkPolicy(token: ConnectionToken, request: PolicyRequest): Verdict {
  const rules = rulesOf(token);
  const principal = { type: 'Agent', id: token.audience };
  const { connection_id, issuer: owner_did } = token;
  // This replaces lone surrogates, which Cedar cannot read.
  const [action, resource] = toJson([request.action, request.resource]) as unknown as [
    string,
    Resource,
  ];
  const toRecord = (value: JsonObject) => toCedar(toJson(value)!) as Record<string, never>;
  const result = isAuthorized({
    principal,
    action: { type: 'Action', id: action },
    resource,
    context: toRecord(request.context),
    entities: [
      { uid: principal, attrs: { connection_id, owner_did }, parents: [] },
      { uid: resource, attrs: toRecord(request.attrs), parents: [] },
    ],
    policies: { staticPolicies: Object.fromEntries(rules) },
  });
  if (result.type === 'failure') return DENIED;

  const { decision, diagnostics } = result.response;
  const failures = diagnostics.errors.map(({ policyId, error }) => ({
    policyId,
    message: error.message,
  }));
  // Cedar skips a rule that fails to evaluate, which could bypass a forbid, so any error denies.
  if (failures.length > 0) return { ...DENIED, failures };

  const policiesFired = diagnostics.reason.sort();
  const fired = policiesFired.flatMap((id) => toPolicyJson(rules.get(id)!));
  const isLive = fired.some(({ annotations }) => annotations?.mode === 'live');
  return { isAllowed: decision === 'allow', policiesFired, isLive };
}

/** The entities that a part of a policy names. */
function entitiesIn(value: unknown): Resource[] {
  const { type, id } = asObject(value) ?? {};
  if (typeof type === 'string' && typeof id === 'string') return [{ type, id }];
  return entriesOf(value).flatMap(([, child]) => entitiesIn(child));
}

const policiesOf = (token: ConnectionToken): PolicyJson[] =>
  [...rulesOf(token).values()].flatMap(toPolicyJson);

/** Whether any rule names the resource, in its scope or in a condition. */
export function isNamedIn(token: ConnectionToken, { type, id }: Resource): boolean {
  return entitiesIn(policiesOf(token)).some((each) => each.type === type && each.id === id);
}

/** What the permits name in their scopes. A permit of any action is listed with `anyAction`. */
export function permittedOperations(token: ConnectionToken, anyAction: string): Operation[] {
  const permits = policiesOf(token).filter(({ effect }) => effect === 'permit');
  return permits.flatMap((permit) => {
    const actions = entitiesIn(permit.action).map(({ id }) => id);
    const action = actions.includes(anyAction) ? anyAction : (actions[0] ?? anyAction);
    return entitiesIn(permit.resource).map((resource) => ({ action, resource }));
  });
}
