import { activityInfo } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { retryOnStore } from '../lib/gateway/deps';
import { isRefusal } from '../lib/macp/runtime-errors';
import type { RunPlan, ScenarioRequest } from '../lib/run/plan';
import type { StoredRun } from '../lib/run/record';
import { policyFor } from '../lib/scenario/panels/policy';
import type { Services } from '../lib/services';
import { catchUp, type SessionCursor } from '../lib/session/catch-up';
import { observe, signalGapNote } from '../lib/session/observer';
import { kickOff, startSession, type ScenarioHeader } from '../lib/session/opening';
import { waitForRun } from '../lib/store/runs/find';
import { setWatcher } from '../lib/store/workers';
import { watchingSignal } from '../lib/temporal/contract';
import { runLongActivity } from './long-activity';
import type { WorkerServices } from './worker-services';

/**
 * A session that ends between two observers loses messages if the runtime compacts. There, the
 * active observer outlasts the silence of slow models.
 */
const QUIET_MS_IF_COMPACTING = 10 * 60 * 1000;

/** The field names are in stored histories: never change one. */
export interface ObserveInput extends SessionCursor {
  isOpened: boolean;
  /** Return if the session has not opened by then. Default: wait for it. */
  opensWithinMs?: number;
  /** Return once nothing has happened for this long. Default: observe until the session ends. */
  quietMs?: number;
  /**
   * Run as the idle observer. It rarely heartbeats, so it records its worker in the store, where
   * other workers can detect that worker's death. Default: run as the active observer.
   */
  isPatient?: boolean;
  /** Report a gap: the previous observer may have died, or ended with its workflow execution. */
  afterGap?: boolean;
}

/** Reports everything that happens in the session to the workflow. */
export async function observeSession(
  services: WorkerServices,
  { quietMs, isPatient: isIdle, afterGap, ...input }: ObserveInput,
): Promise<void> {
  await runLongActivity(services, async (activity) => {
    const { reporter, signal, lastReportAt, deliveredSequence } = activity;
    const idle = new AbortController();
    const stopped = AbortSignal.any([signal, idle.signal]);
    let canBeReviewed = false;
    if (isIdle) {
      // The watcher is stored in the run's row.
      const { header } = await waitForRun(services.store, input.runId, () => true, signal).finally(
        () => signal.throwIfAborted(),
      );
      canBeReviewed = header.plan.scenario?.panel?.review !== undefined;
      await setWatcher(services.store, input.runId, services.workerId);
      await services.temporal.call(() => activity.workflow.signal(watchingSignal));
    }
    if (afterGap || activityInfo().attempt > 1) {
      reporter.add(signalGapNote(input.sessionId, 'the session went unwatched for a while'));
    }
    // A review cancels the observer, but the idle one would learn of that only at its next heartbeat.
    if (canBeReviewed) void waitForReview(services, input.runId, stopped).then(() => idle.abort());
    const isQuietFor = (ms: number): boolean =>
      Date.now() - lastReportAt() >
      (services.feeds.keepsHistory() === false ? QUIET_MS_IF_COMPACTING : ms);
    const idleTimer = quietMs && setInterval(() => isQuietFor(quietMs) && idle.abort(), quietMs);
    try {
      await observe({ ...services, reporter }, services.feeds, {
        ...input,
        afterSequence: Math.max(input.afterSequence, deliveredSequence),
        signal: stopped,
      });
    } finally {
      clearInterval(idleTimer);
      idle.abort();
    }
  });
}

/** Resolves when the run has asked for a review, or when `signal` aborts. */
async function waitForReview(
  { store }: Services,
  runId: string,
  signal: AbortSignal,
): Promise<void> {
  const hasReview = ({ progress }: StoredRun): boolean => !!progress.review;
  await retryOnStore(() => waitForRun(store, runId, hasReview, signal), signal).catch(
    () => undefined,
  );
}

/**
 * Reports the session's state to the workflow. With a `cancelReason`, cancels the session first.
 */
export async function settleSession(
  services: WorkerServices,
  cursor: SessionCursor,
  cancelReason?: string,
): Promise<void> {
  await runLongActivity(services, ({ reporter }) =>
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
  const { panel, ruleAnswer } = header.plan.scenario;
  const panelPolicy = panel && !ruleAnswer ? policyFor(panel) : undefined;
  if (panelPolicy) await policies.registerIfMissing(panelPolicy);
  const isOwnPolicy =
    !!panelPolicy || (!!policyVersion && (await policies.ensureRegistered(policyVersion)));
  try {
    await startSession(runtime, header);
  } catch (error) {
    if (!isRefusal(error, 'UNKNOWN_POLICY_VERSION')) throw error;
    // For our own policy, the runtime has only just restarted, and a retry registers it again.
    throw ApplicationFailure.create({
      type: error.code,
      message:
        `The runtime does not know the policy "${policyVersion}". Add its file to POLICIES_DIR, ` +
        'or register it with POST /runtime/policies.',
      nonRetryable: !isOwnPolicy,
    });
  }
  await kickOff(runtime, header);
}
