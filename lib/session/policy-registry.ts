import { status } from '@grpc/grpc-js';
import type { PolicyDescriptor } from '../macp/generated/macp/v1/policies_pb';
import { isRefusal, RuntimeTransportError } from '../macp/runtime-errors';
import type { JsonObject } from '../run/json';
import type { Catalog } from '../scenario/catalog';
import { BUILT_IN_POLICY_MODES, type Policy } from '../scenario/policies';
import { deletePolicy, findPolicy, listPolicies, savePolicy } from '../store/policies';
import type { Store } from '../store/store';
import { ConveneError, isConveneError } from '../util/errors';
import { differences, explainReadOnly, isReadOnly } from './policy-differences';
import type { RuntimeAccess } from './runtime-access';

/** `runtime` is a policy that another client registered, which the runtime's restart will lose. */
export const POLICY_SOURCES = ['built-in', 'file', 'api', 'runtime'] as const;

interface ListedPolicy extends Policy {
  source: (typeof POLICY_SOURCES)[number];
  registeredAtUnixMs?: number;
}

export interface PolicyRegistry {
  /** Our own definition (from a file or the API) if there is one, else the runtime's. */
  find(policyId: string): Promise<ListedPolicy | undefined>;
  list(): Promise<ListedPolicy[]>;
  /** Registers a new policy with the runtime, and stores it. */
  add(policy: Policy): Promise<void>;
  remove(policyId: string): Promise<void>;
  /** Registers our definition with the runtime, if we have one. Returns whether we do. */
  ensureRegistered(policyId: string): Promise<boolean>;
  /** For a policy that is named by its content, such as a panel's. It is not stored. */
  registerIfMissing(policy: Policy): Promise<void>;
  /** Registers all of our policies with the runtime. Returns the runtime's refusals. */
  restore(): Promise<Error[]>;
}

export function createPolicyRegistry(
  { client, asObserver }: RuntimeAccess,
  catalog: Catalog,
  store: Store,
): PolicyRegistry {
  async function findOwn(policyId: string): Promise<ListedPolicy | undefined> {
    // The runtime's built-in policies cannot be replaced.
    if (BUILT_IN_POLICY_MODES.has(policyId)) return undefined;
    const inFile = catalog.policy(policyId);
    if (inFile) return { ...inFile, source: 'file' };
    const stored = await findPolicy(store, policyId);
    return stored && { ...stored, source: 'api' };
  }

  /** File policies come last, so they override stored policies with the same id. */
  async function listOwn(): Promise<ListedPolicy[]> {
    return [
      ...(await listPolicies(store)).map((policy) => ({ ...policy, source: 'api' as const })),
      ...catalog.policies().map((policy) => ({ ...policy, source: 'file' as const })),
    ];
  }

  async function findRegistered(policyId: string): Promise<ListedPolicy | undefined> {
    try {
      const { policyDescriptor } = await client.call('getPolicy', { policyId }, asObserver);
      return policyDescriptor && fromDescriptor(policyDescriptor);
    } catch (error) {
      const notFound =
        error instanceof RuntimeTransportError && error.grpcStatus === status.NOT_FOUND;
      if (notFound || isRefusal(error, 'UNKNOWN_POLICY_VERSION')) return undefined;
      throw error;
    }
  }

  /** Returns false if the id is taken. */
  async function register(policy: Policy): Promise<boolean> {
    const { policyId, mode, description, schemaVersion, rules } = policy;
    const descriptor = { policyId, mode, description, schemaVersion, rules: JSON.stringify(rules) };
    const request = { policyDescriptor: descriptor };
    const { ok, error } = await client
      .call('registerPolicy', request, asObserver)
      .catch(explainReadOnly(policy));
    if (ok || error.includes('already registered')) return ok;
    const message = `The runtime refused the policy "${policyId}": ${error}`;
    throw new ConveneError('INVALID_POLICY_DEFINITION', message);
  }

  const unregister = (policyId: string) =>
    client.call('unregisterPolicy', { policyId }, asObserver);

  async function syncToRuntime(policyId: string): Promise<boolean> {
    const wanted = await findOwn(policyId);
    if (!wanted) return false;
    const current = await findRegistered(policyId);
    if (current && differences(wanted, current).length === 0) return true;
    // Open sessions keep the rules that they began with, so replacing a policy is safe.
    if (current) await unregister(policyId).catch(explainReadOnly(wanted, current));
    await register(wanted);
    return true;
  }

  const inFlight = new Map<string, Promise<boolean>>();
  function ensureRegistered(policyId: string): Promise<boolean> {
    const attempt =
      inFlight.get(policyId) ?? syncToRuntime(policyId).finally(() => inFlight.delete(policyId));
    inFlight.set(policyId, attempt);
    return attempt;
  }

  /** Cached, because built-in policies never change and every seat of most runs reads one. */
  const builtIn = new Map<string, ListedPolicy>();
  async function find(policyId: string): Promise<ListedPolicy | undefined> {
    const policy =
      builtIn.get(policyId) ?? (await findOwn(policyId)) ?? (await findRegistered(policyId));
    if (policy?.source === 'built-in') builtIn.set(policyId, policy);
    return policy;
  }

  return {
    find,
    ensureRegistered,
    async registerIfMissing(policy) {
      if (!(await findRegistered(policy.policyId))) await register(policy);
    },
    async list() {
      const { descriptors } = await client.call('listPolicies', {}, asObserver);
      const all = [...descriptors.map(fromDescriptor), ...(await listOwn())];
      const byId = new Map(all.map((policy) => [policy.policyId, policy]));
      return [...byId.values()].sort((a, b) => (a.policyId < b.policyId ? -1 : 1));
    },
    async add(policy) {
      const { policyId } = policy;
      if ((await find(policyId)) || !(await register(policy))) {
        const message = `The policy "${policyId}" exists. Delete it first, or choose another id.`;
        throw new ConveneError('CONFLICT', message);
      }
      try {
        await savePolicy(store, { ...policy, registeredAtUnixMs: Date.now() });
      } catch (error) {
        await unregister(policyId);
        throw error;
      }
    },
    async remove(policyId) {
      const refuse = (reason: string) =>
        new ConveneError('CONFLICT', `The policy "${policyId}" cannot be deleted: ${reason}.`);
      const policy = await find(policyId);
      if (!policy) throw policyNotFound(policyId);
      if (policy.source === 'built-in') throw refuse('it is built into the runtime');
      if (policy.source === 'file') throw refuse('a file defines it, so remove that file');
      // A read-only runtime refuses to unregister even a policy that it does not have.
      if (await findRegistered(policyId)) {
        const { ok, error } = await unregister(policyId);
        if (!ok && (await findRegistered(policyId))) throw refuse(error);
      }
      await deletePolicy(store, policyId);
    },
    async restore() {
      const refusals: Error[] = [];
      for (const { policyId } of await listOwn()) {
        await ensureRegistered(policyId).catch((error: unknown) => {
          if (!isConveneError(error, 'INVALID_POLICY_DEFINITION') && !isReadOnly(error))
            throw error;
          refusals.push(error as Error);
        });
      }
      return refusals;
    },
  };
}

export function policyNotFound(policyId: string): ConveneError {
  return new ConveneError('POLICY_NOT_FOUND', `There is no policy "${policyId}".`);
}

function fromDescriptor(descriptor: PolicyDescriptor): ListedPolicy {
  const { policyId, mode, description, schemaVersion } = descriptor;
  return {
    policyId,
    mode,
    description,
    schemaVersion,
    rules: JSON.parse(descriptor.rules || '{}') as JsonObject,
    source: BUILT_IN_POLICY_MODES.has(policyId) ? 'built-in' : 'runtime',
    registeredAtUnixMs: Number(descriptor.registeredAtUnixMs) || undefined,
  };
}
