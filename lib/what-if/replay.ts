import { SessionState } from '../macp/generated/macp/v1/envelope_pb';
import {
  WhatIfEntryOutcome_Kind,
  type WhatIfReplayResponse,
} from '../macp/generated/macp/v1/policies_pb';
import { createRuntimeClient } from '../macp/runtime-client';
import { isRefusal, isTransient, parseDenialReasons } from '../macp/runtime-errors';
import type { StoredRun } from '../run/record';
import type { Policy } from '../scenario/policies';
import { callArchive } from '../session/archived';
import type { RuntimeAccess } from '../session/runtime-access';
import { readState } from '../store/events/read';
import type { Store } from '../store/store';
import { mapConcurrently } from '../util/map-concurrently';
import type { Candidate } from './candidate';
import { explainMissingVote, mayLackOnlyOneVote } from './missing-vote';
import type { WhatIf } from './response';

/** Limited because replays share the runtime with active runs. */
const REPLAY_CONCURRENCY = 8;
/** After this, the embedded runtime's sessions are replayed from its files instead. */
const LIVE_TIMEOUT_MS = 2000;

/** Refusals that concern one session. Any other refusal would apply to every run, and is thrown. */
const NOT_REPLAYABLE_REASONS = new Map([
  [
    'SESSION_NOT_FOUND',
    'The runtime no longer has this session in memory. CONVENE_SESSION_MEMORY_SECS, or its own MACP_SESSION_RETENTION_SECS, says for how long it does.',
  ],
  [
    'HISTORY_UNAVAILABLE',
    "The runtime dropped this session's history. MACP_COMPACT_TERMINAL_LOGS=0 keeps it.",
  ],
  ['INTERNAL_ERROR', 'The runtime could not reproduce this session from its history.'],
]);

/** Resolves to undefined if the session must be replayed from the archive instead. */
type ReplayCall = (request: {
  sessionId: string;
  candidate: Omit<Policy, 'rules'> & { rules: string };
}) => Promise<WhatIfReplayResponse | undefined>;

/** Replays the run's messages under the candidate policy. Returns undefined if `call` does. */
async function replayRun(
  call: ReplayCall,
  { header: { runId, sessionId, plan }, progress: { status, decision } }: StoredRun,
  candidate: Candidate,
): Promise<WhatIf | undefined> {
  const { action, outcomePositive } = decision ?? {};
  const summary = { runId, scenarioRef: plan.scenario?.scenarioRef, action, outcomePositive };
  const notReplayable = (reason: string): WhatIf => ({
    ...summary,
    verdict: 'not_replayable',
    reasons: [reason],
    refusedMessages: [],
  });

  if (!decision) return notReplayable(`The run has no Commitment: its status is ${status}.`);
  const policy = candidate(plan.descriptor.session.modeName);
  if ('misfit' in policy) return notReplayable(policy.misfit);
  const { policyId, mode, description, schemaVersion, rules } = policy;
  const descriptor = { policyId, mode, description, schemaVersion, rules: JSON.stringify(rules) };
  try {
    const replay = await call({ sessionId, candidate: descriptor });
    return replay && { ...summary, ...toVerdict(replay) };
  } catch (error) {
    const reason = isRefusal(error) && NOT_REPLAYABLE_REASONS.get(error.code);
    if (!reason) throw error;
    return notReplayable(reason);
  }
}

/** Returns the results in the order of `runs`. */
export async function replayRuns(
  { runtime, store }: { runtime: RuntimeAccess; store: Store },
  runs: StoredRun[],
  candidate: Candidate,
): Promise<WhatIf[]> {
  const results = await replayOnRuntime(runtime, runs, candidate);
  await mapConcurrently(results.filter(mayLackOnlyOneVote), REPLAY_CONCURRENCY, async (result) => {
    const state = await readState(store, result.runId);
    const policy = candidate(state.run.modeName ?? '');
    if ('rules' in policy) Object.assign(result, explainMissingVote(result, state, policy.rules));
  });
  return results;
}

/** Starts at most one scratch runtime. */
export async function replayOnRuntime(
  runtime: RuntimeAccess,
  runs: StoredRun[],
  candidate: Candidate,
): Promise<WhatIf[]> {
  const { client, archive, asObserver } = runtime;
  const results = new Map<StoredRun, WhatIf | undefined>();
  const replayAll = (subset: StoredRun[], call: ReplayCall) =>
    mapConcurrently(subset, REPLAY_CONCURRENCY, async (run) => {
      results.set(run, await replayRun(call, run, candidate));
    });

  if (!archive) {
    await replayAll(runs, (request) => client.call('whatIfReplay', request, asObserver));
    return runs.map((run) => results.get(run)!);
  }

  // A client of its own, so that slow replays cannot open the circuit breaker of live runs.
  const live = createRuntimeClient({ address: runtime.address });
  let isLiveDown = false;
  await replayAll(runs, async (request) => {
    // An agent can reuse an archived session's id, so the live runtime may hold a different session.
    if (isLiveDown || archive.hasMoved(request.sessionId)) return undefined;
    const options = { ...asObserver, timeoutMs: LIVE_TIMEOUT_MS };
    return live.call('whatIfReplay', request, options).catch((error: unknown) => {
      // The archive can read a session that was just evicted, and works while the runtime is down.
      isLiveDown ||= isTransient(error);
      if (isTransient(error) || isRefusal(error, 'SESSION_NOT_FOUND')) return undefined;
      throw error;
    });
  }).finally(() => live.close());

  const remaining = runs.filter((run) => !results.get(run));
  if (remaining.length > 0) {
    const sessionIds = remaining.map(({ header }) => header.sessionId);
    await callArchive(archive, sessionIds, (scratch) =>
      replayAll(remaining, (request) => scratch.call('whatIfReplay', request, asObserver)),
    );
  }
  return runs.map((run) => results.get(run)!);
}

function toVerdict(replay: WhatIfReplayResponse): Omit<WhatIf, 'runId'> {
  const { recorded, candidate, entries, recordedPolicyId } = replay;
  const refusedMessages = entries.flatMap(({ messageId, messageType, candidate: outcome }) => {
    if (outcome?.kind !== WhatIfEntryOutcome_Kind.REFUSED) return [];
    const reasons = parseDenialReasons(outcome.details);
    return { messageId, messageType, reasons: reasons.length > 0 ? reasons : [outcome.errorCode] };
  });
  const stands =
    candidate?.state === SessionState.RESOLVED &&
    candidate.resolvedByMessageId === recorded?.resolvedByMessageId;
  return {
    verdict: stands ? 'stands' : 'refused',
    reasons: stands ? [] : [...new Set(refusedMessages.flatMap(({ reasons }) => reasons))],
    recordedPolicyId,
    refusedMessages,
  };
}
