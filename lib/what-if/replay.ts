import { SessionState } from '../macp/generated/macp/v1/envelope_pb';
import {
  WhatIfEntryOutcome_Kind,
  type WhatIfReplayResponse,
} from '../macp/generated/macp/v1/policies_pb';
import type { RuntimeClient } from '../macp/runtime-client';
import { isRefusal, reasonsIn } from '../macp/runtime-errors';
import type { StoredRun } from '../run/record';
import { askArchive } from '../session/archived';
import type { RuntimeAccess } from '../session/runtime-access';
import { mapConcurrently } from '../util/map-concurrently';
import type { Candidate } from './candidate';
import type { WhatIf } from './response';

/** Replays share the runtime with live runs. */
const REPLAYS_AT_ONCE = 8;

/** Refusals that concern one session. Any other would be the same for every run, and is thrown. */
const NO_REPLAY = new Map([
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

/** Has the runtime take the run's recorded messages again, under the candidate. */
async function replayRun(
  runtime: Pick<RuntimeAccess, 'client' | 'asObserver'>,
  { header: { runId, sessionId, plan }, progress: { status, decision } }: StoredRun,
  candidate: Candidate,
): Promise<WhatIf> {
  const { action, outcomePositive } = decision ?? {};
  const about = { runId, scenarioRef: plan.scenario?.scenarioRef, action, outcomePositive };
  const notReplayable = (reason: string): WhatIf => ({
    ...about,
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
    const request = { sessionId, candidate: descriptor };
    const replay = await runtime.client.call('whatIfReplay', request, runtime.asObserver);
    return { ...about, ...judge(replay) };
  } catch (error) {
    const reason = isRefusal(error) && NO_REPLAY.get(error.code);
    if (!reason) throw error;
    return notReplayable(reason);
  }
}

/** Answers in the order of `runs`. */
export function replayRuns(
  runtime: RuntimeAccess,
  runs: StoredRun[],
  candidate: Candidate,
): Promise<WhatIf[]> {
  const { archive, asObserver } = runtime;
  const replayOn = (client: RuntimeClient): Promise<WhatIf[]> =>
    mapConcurrently(runs, REPLAYS_AT_ONCE, (run) =>
      replayRun({ client, asObserver }, run, candidate),
    );
  const sessionIds = runs.map(({ header }) => header.sessionId);
  return archive ? askArchive(archive, sessionIds, replayOn) : replayOn(runtime.client);
}

function judge(replay: WhatIfReplayResponse): Omit<WhatIf, 'runId'> {
  const { recorded, candidate, entries, recordedPolicyId } = replay;
  const refusedMessages = entries.flatMap(({ messageId, messageType, candidate: outcome }) => {
    if (outcome?.kind !== WhatIfEntryOutcome_Kind.REFUSED) return [];
    const reasons = reasonsIn(outcome.details);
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
