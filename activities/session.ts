import { activityInfo } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { isRefusal } from '../lib/macp/runtime-errors';
import type { RunPlan, ScenarioRequest } from '../lib/run/plan';
import type { Services } from '../lib/services';
import { catchUp, type SessionCursor } from '../lib/session/catch-up';
import { observe, signalGap } from '../lib/session/observer';
import { kickOff, startSession, type ScenarioHeader } from '../lib/session/opening';
import { setWatcher } from '../lib/store/workers';
import { watchingSignal } from '../lib/temporal/contract';
import { asLongActivity } from './long-activity';
import type { WorkerServices } from './worker-services';

export interface ObserveOrder extends SessionCursor {
  isOpened: boolean;
  /** Return if the session has not opened by then. Default: wait for it. */
  opensWithinMs?: number;
  /** Return once nothing has happened for this long. Default: watch to the end. */
  quietMs?: number;
  /** It heartbeats rarely, so it must put itself under the workers' roll call. */
  isPatient?: boolean;
  /** The observer before this one may have died unnoticed, or ended with its workflow execution. */
  afterGap?: boolean;
}

/** Signals the workflow with all that happens in its session. */
export async function observeSession(
  services: WorkerServices,
  { quietMs, isPatient, afterGap, ...order }: ObserveOrder,
): Promise<void> {
  await asLongActivity(services, async (activity) => {
    const { reporter, signal, lastReportAt, deliveredSequence } = activity;
    if (isPatient) {
      await setWatcher(services.store, order.runId, services.workerId);
      await services.temporal.call(() => activity.workflow.signal(watchingSignal));
    }
    if (afterGap || activityInfo().attempt > 1) {
      reporter.add(signalGap(order.sessionId, 'the session went unwatched for a while'));
    }
    const quiet = new AbortController();
    const checking =
      quietMs && setInterval(() => Date.now() - lastReportAt() > quietMs && quiet.abort(), quietMs);
    try {
      await observe({ ...services, reporter }, services.feeds, {
        ...order,
        afterSequence: Math.max(order.afterSequence, deliveredSequence),
        signal: AbortSignal.any([signal, quiet.signal]),
      });
    } finally {
      clearInterval(checking);
    }
  });
}

/** Signals the workflow with how its session stands, after cancelling it if there is a reason. */
export async function settleSession(
  services: WorkerServices,
  cursor: SessionCursor,
  cancelReason?: string,
): Promise<void> {
  await asLongActivity(services, ({ reporter }) =>
    catchUp({ ...services, reporter }, cursor, cancelReason),
  );
}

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
