import { isDeepStrictEqual } from 'node:util';
import { isRefusal, RuntimeRefusal } from '../macp/runtime-errors';
import { asObject } from '../run/json';
import type { Policy } from '../scenario/policies';
import { RULES_BY_MODE } from '../scenario/policy-format';

const READ_ONLY = 'REGISTRY_READ_ONLY';

/** Where two policies would be enforced differently. A description is not enforced. */
export function differences(ours: Policy, theirs: Policy): string[] {
  return compare(enforced(ours), enforced(theirs), []);
}

/** The runtime keeps a file's rules as written, and we drop the keys that have no effect. */
function enforced({ mode, schemaVersion, rules: written }: Policy): unknown {
  const rules: unknown = RULES_BY_MODE.get(mode)?.safeParse(written).data ?? written;
  return JSON.parse(JSON.stringify({ mode, schema_version: schemaVersion, rules }));
}

function compare(ours: unknown, theirs: unknown, path: string[]): string[] {
  if (isDeepStrictEqual(ours, theirs)) return [];
  const [a, b] = [asObject(ours), asObject(theirs)];
  if (a && b) {
    const keys = [...new Set([...Object.keys(a), ...Object.keys(b)])];
    return keys.flatMap((key) => compare(a[key], b[key], [...path, key]));
  }
  const show = (value: unknown): string => JSON.stringify(value) ?? 'not set';
  return [`${path.join('.')} is ${show(ours)} in Convene and ${show(theirs)} in the runtime`];
}

/** A runtime that was started with `MACP_POLICIES_DIR` refuses every change to its policies. */
export function isReadOnly(error: unknown): boolean {
  return isRefusal(error, READ_ONLY);
}

/** Returns a `catch` handler that adds the cause and the fix to a read-only runtime's refusal. */
export function explainReadOnly(ours: Policy, theirs?: Policy): (error: unknown) => never {
  return (error) => {
    if (!isReadOnly(error)) throw error;
    const { policyId, mode, schemaVersion, description, rules } = ours;
    const file = { policy_id: policyId, mode, schema_version: schemaVersion, description, rules };
    const problem = theirs
      ? `its copy differs: ${differences(ours, theirs).join('; ')}. Make the two equal, and ` +
        'restart the runtime if you edit its copy.'
      : 'that folder lacks this one. Save this there as a .json file, and restart the runtime: ' +
        JSON.stringify(file);
    const message = `It takes policies only from its MACP_POLICIES_DIR, and ${problem}`;
    const refusal = { code: READ_ONLY, message, details: new Uint8Array() };
    throw new RuntimeRefusal(`the policy "${policyId}"`, refusal);
  };
}
