import { isDeepStrictEqual } from 'node:util';
import { status } from '@grpc/grpc-js';
import { ConveneError } from '../errors';
import type { PolicyDescriptor } from '../macp/generated/macp/v1/policies_pb';
import { isRefusal, RuntimeTransportError } from '../macp/runtime-errors';
import type { JsonObject } from '../run/descriptor';
import type { Catalog } from '../scenario/catalog';
import type { Policy } from '../scenario/policies';
import { findPolicy } from '../store/policies';
import type { Store } from '../store/store';
import type { RuntimeAccess } from './runtime-access';

export interface PolicyRegistry {
  /** Our own definition, from a file or registered through the API, else the runtime's. */
  find(policyId: string): Promise<Policy | undefined>;
  /** Makes the runtime hold our definition, if we have one. Says whether we do. */
  ensureRegistered(policyId: string): Promise<boolean>;
}

export function toDefinition(descriptor: PolicyDescriptor): Policy {
  const { policyId, mode, description, schemaVersion } = descriptor;
  const rules = JSON.parse(descriptor.rules || '{}') as JsonObject;
  return { policyId, mode, description, schemaVersion, rules };
}

export function createPolicyRegistry(
  runtime: RuntimeAccess,
  catalog: Catalog,
  store: Store,
): PolicyRegistry {
  const { client, asObserver } = runtime;

  async function ours(policyId: string): Promise<Policy | undefined> {
    // The runtime's built-in policies cannot be replaced.
    if (policyId === 'policy.default') return undefined;
    return catalog.policy(policyId) ?? (await findPolicy(store, policyId));
  }

  async function registered(policyId: string): Promise<Policy | undefined> {
    try {
      const { policyDescriptor } = await client.call('getPolicy', { policyId }, asObserver);
      return policyDescriptor && toDefinition(policyDescriptor);
    } catch (error) {
      const notFound =
        error instanceof RuntimeTransportError && error.grpcStatus === status.NOT_FOUND;
      if (notFound || isRefusal(error, 'UNKNOWN_POLICY_VERSION')) return undefined;
      throw error;
    }
  }

  async function register(policyId: string): Promise<boolean> {
    const wanted = await ours(policyId);
    if (!wanted) return false;
    const current = await registered(policyId);
    if (current && isSamePolicy(current, wanted)) return true;
    // Open sessions keep the rules that they began with, so an edited policy can take its place.
    if (current) await client.call('unregisterPolicy', { policyId }, asObserver);
    const policyDescriptor = { ...wanted, rules: JSON.stringify(wanted.rules) };
    const { ok, error } = await client.call('registerPolicy', { policyDescriptor }, asObserver);
    if (ok || error.includes('already registered')) return true;
    const message = `The runtime refused the policy "${policyId}": ${error}`;
    throw new ConveneError('INVALID_POLICY_DEFINITION', message);
  }

  const underWay = new Map<string, Promise<boolean>>();
  return {
    find: async (policyId) => (await ours(policyId)) ?? registered(policyId),
    ensureRegistered(policyId) {
      const attempt =
        underWay.get(policyId) ?? register(policyId).finally(() => underWay.delete(policyId));
      underWay.set(policyId, attempt);
      return attempt;
    },
  };
}

function isSamePolicy(a: Policy, b: Policy): boolean {
  const essence = ({ mode, schemaVersion, description, rules }: Policy): unknown =>
    JSON.parse(JSON.stringify([mode, schemaVersion, description, rules]));
  return isDeepStrictEqual(essence(a), essence(b));
}
