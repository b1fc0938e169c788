// The chair's part in a review: whether one is due, and the session while a person decides.
import { isRefusal } from '../macp/runtime-errors';
import type { RunHeader } from '../run/header';
import type { PanelDefinition, ReviewDefinition } from '../run/panel/definition';
import type { Recommendation } from '../run/panel/result';
import { reviewedResult, type Choice, type ReviewRequest } from '../run/panel/review';
import type { StoredRun } from '../run/record';
import { parseAnswer } from '../scenario/panels/answer';
import { celEvaluator } from '../scenario/panels/cel';
import { decisionVariables } from '../scenario/panels/rules';
import { sendStep, type ScenarioHeader } from '../session/opening';
import type { RuntimeAccess } from '../session/runtime-access';
import { readSession } from '../session/snapshot';
import { retry } from '../util/retry';
import { putToVote } from './vote';

const MAX_ATTEMPTS = 4;

/** A condition that cannot be evaluated counts as true, so that no case escapes its review. */
export function isReviewDue(
  header: RunHeader,
  { when }: ReviewDefinition,
  result: Recommendation,
): boolean {
  if (when === undefined || result.outcome === null) return true;
  try {
    return celEvaluator(decisionVariables(header, result))(when) !== false;
  } catch {
    return true;
  }
}

export function reviewRequest(
  panel: PanelDefinition,
  { withinMs, onTimeout }: ReviewDefinition,
  result: Recommendation,
): ReviewRequest {
  return {
    ...result,
    expiresAt: new Date(Date.now() + withinMs).toISOString(),
    onTimeout: onTimeout === undefined ? undefined : timeoutChoice(panel, onTimeout, result),
  };
}

/** Undefined if the outcome requires fields that the panel did not give. */
function timeoutChoice(
  { outcomes }: PanelDefinition,
  outcome: string,
  result: Recommendation,
): Choice | undefined {
  if (outcome === result.outcome) return { outcome, fields: result.fields };
  try {
    return { outcome, fields: parseAnswer(outcomes, { outcome }).fields ?? {} };
  } catch {
    return undefined;
  }
}

/** Suspends the session if it is open. Suspended time does not count towards its TTL. */
export function suspendForReview(runtime: RuntimeAccess, sessionId: string): Promise<void> {
  return retryOnStateChange(() => suspend(runtime, sessionId));
}

/** Resumes the session and commits the review's result. Does nothing if the session has ended. */
export function commitReview(runtime: RuntimeAccess, run: StoredRun): Promise<void> {
  return retryOnStateChange(() => resumeAndCommit(runtime, run));
}

/** An earlier attempt that Temporal gave up on may still suspend or resume the session. */
async function retryOnStateChange(step: () => Promise<void>): Promise<void> {
  let attempts = 0;
  await retry(step, { isRetryable: (error) => isRefusal(error) && ++attempts < MAX_ATTEMPTS });
}

async function suspend(runtime: RuntimeAccess, sessionId: string): Promise<void> {
  const session = await readSession(runtime, sessionId);
  if (session?.state !== 'SESSION_STATE_OPEN') return;
  const request = { sessionId, reason: 'A person reviews the case.' };
  await runtime.client.call('suspendSession', request, runtime.as(session.initiator));
}

async function resumeAndCommit(runtime: RuntimeAccess, run: StoredRun): Promise<void> {
  const header = run.header as ScenarioHeader;
  const { sessionId } = header;
  const session = await readSession(runtime, sessionId);
  if (session?.state === 'SESSION_STATE_SUSPENDED') {
    const request = { sessionId, reason: 'The review has ended.' };
    await runtime.client.call('resumeSession', request, runtime.as(session.initiator));
  } else if (session?.state !== 'SESSION_STATE_OPEN') return;

  const result = reviewedResult(run.progress.review!)!;
  await putToVote(header, header.plan.scenario.panel!, result, (step, message) =>
    sendStep(runtime, header, step, message),
  );
}
