import { ApplicationFailure } from '@temporalio/common';
import { isRefusal } from '../lib/macp/runtime-errors';
import type { RunPlan, ScenarioRequest } from '../lib/run/plan';
import type { Services } from '../lib/services';
import { kickOff, startSession, type ScenarioHeader } from '../lib/session/opening';

export function compileScenario({ catalog }: Services, request: ScenarioRequest): RunPlan {
  return catalog.compile(request).plan;
}

export async function openSession(
  { runtime, policies }: Services,
  header: ScenarioHeader,
): Promise<void> {
  const { policyVersion } = header.plan.descriptor.session;
  const isOurs = policyVersion ? await policies.ensureRegistered(policyVersion) : false;
  try {
    await startSession(runtime, header);
  } catch (error) {
    if (!isRefusal(error, 'UNKNOWN_POLICY_VERSION')) throw error;
    // If it is ours, the runtime has restarted in this very moment, and a retry registers it again.
    throw ApplicationFailure.create({
      type: error.code,
      message:
        `The runtime does not know the policy "${policyVersion}". Add its file to POLICIES_DIR, ` +
        'or register it with POST /runtime/policies.',
      nonRetryable: !isOurs,
    });
  }
  await kickOff(runtime, header);
}
