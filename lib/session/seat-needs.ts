// Whether a seat's agent should be started again. A plain SDK script repeats its messages when it
// restarts, and fails when the runtime refuses them.
import { createHash } from 'node:crypto';
import type { Logger } from '../config/log';
import type { Need } from '../hosting/agent-hosts';
import { followSession } from '../macp/follow-session';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { isModeName } from '../macp/modes';
import { decodePayload } from '../macp/payloads';
import { asObject, asText, asTexts } from '../run/json';
import { DEFAULT_POLICY, type SessionSnapshot } from '../run/observation';
import type { Seat } from '../run/plan';
import type { Temporal } from '../temporal/connection';
import { suspendedAtDeadlineQuery } from '../temporal/contract';
import type { BootstrapDeps } from './bootstrap';
import type { RuntimeFeeds } from './feeds';
import { standingOf, type PastMessage, type Standing } from './last-word';
import type { ScenarioHeader } from './opening';
import type { RuntimeAccess } from './runtime-access';

interface SeatNeedsDeps extends Omit<BootstrapDeps, 'config'> {
  feeds: RuntimeFeeds;
  temporal: Temporal;
  log: Logger;
}

export interface SeatNeeds {
  /** Waits for as long as the seat has nothing to send, or cannot send it. */
  untilNeeded(seat: Seat, stop: AbortSignal): Promise<Need>;
  /** Whether the seat's last word is in, and the Commitment is not left to this seat. */
  canDoWithout(seat: Seat): Promise<boolean>;
  /** The session's messages so far. The panel's seats share the reads. */
  readHistory: () => Promise<PastMessage[]>;
}

/**
 * The runtime lets the same seats commit, suspend and resume. `named`: the initiator or a
 * designated seat. `shared`: the policy lets any participant.
 */
type Authority = 'named' | 'shared' | 'none';

/** If the session cannot be read, every seat counts as needed. */
export function trackSeatNeeds(
  { runtime, policies, agents, feeds, temporal, log }: SeatNeedsDeps,
  { runId, sessionId, plan }: ScenarioHeader,
): SeatNeeds {
  const { modeName, policyVersion } = plan.descriptor.session;
  const readHistory = historyReader(runtime, sessionId);
  const warn = (err: unknown): void =>
    log.warn({ err, runId }, 'could not tell whether an agent is still needed');
  const messageTypesOf = ({ agentRef }: Seat) =>
    agents.get(agentRef)?.manifest.macp?.supportedMessageTypes;

  async function authorityOf(seat: Seat): Promise<Authority> {
    if (seat.participantId === plan.scenario.initiator) return 'named';
    const policy = await policies.find(policyVersion || DEFAULT_POLICY);
    const { authority, designated_roles: designated } = asObject(policy?.rules.commitment) ?? {};
    if (authority === 'designated_role' && asTexts(designated).includes(seat.participantId))
      return 'named';
    return authority === 'any_participant' ? 'shared' : 'none';
  }

  function standingIn(history: PastMessage[], seat: Seat): Standing {
    const speaker = { participantId: seat.participantId, messageTypes: messageTypesOf(seat) };
    return isModeName(modeName) ? standingOf(modeName, history, speaker) : 'due';
  }

  async function isSuspendedByConvene({ expiresAtUnixMs }: SessionSnapshot): Promise<boolean> {
    const deadline = await temporal.call(({ workflow }) =>
      workflow.getHandle(runId).query(suspendedAtDeadlineQuery),
    );
    return expiresAtUnixMs <= deadline;
  }

  /** Returns whether it waited. A seat that may have suspended the session does not wait. */
  async function waitedForResume(authority: Authority, signal: AbortSignal): Promise<boolean> {
    let waited = false;
    for await (const session of feeds.states(sessionId, signal)) {
      if (session?.state !== 'SESSION_STATE_SUSPENDED') break;
      if (authority !== 'none' && !(await isSuspendedByConvene(session))) break;
      waited = true;
    }
    return waited;
  }

  async function waitForMessage(afterSequence: number, signal: AbortSignal): Promise<void> {
    const options = { ...runtime.asObserver, afterSequence, signal };
    const messages = followSession(runtime.client, sessionId, options);
    await messages.next();
    await messages.return();
  }

  async function untilNeeded(seat: Seat, stop: AbortSignal): Promise<Need> {
    const authority = await authorityOf(seat);
    const sendsCommitment = messageTypesOf(seat)?.includes('Commitment') ?? true;
    if (authority === 'named' || (authority === 'shared' && sendsCommitment))
      return (await waitedForResume(authority, stop)) ? 'after_wait' : 'now';

    let waited = false;
    while (!stop.aborted) {
      const history = await readHistory();
      const standing = standingIn(history, seat);
      if (standing === 'final' || history.at(-1)?.messageType === 'Commitment') return 'never';
      if (standing === 'answered') await waitForMessage(history.length, stop);
      else if (!(await waitedForResume(authority, stop))) break;
      waited = true;
    }
    return waited ? 'after_wait' : 'now';
  }

  async function canDoWithout(seat: Seat): Promise<boolean> {
    if ((await authorityOf(seat)) === 'named') return false;
    return standingIn(await readHistory(), seat) === 'final';
  }

  return {
    readHistory,
    untilNeeded: (seat, stop) =>
      untilNeeded(seat, stop).catch((error: unknown) => {
        if (!stop.aborted) warn(error);
        return 'now';
      }),
    canDoWithout: (seat) =>
      canDoWithout(seat).catch((error: unknown) => {
        warn(error);
        return false;
      }),
  };
}

/** Each call gives the history as of that call or later. A panel's seats share the reads. */
function historyReader(runtime: RuntimeAccess, sessionId: string): () => Promise<PastMessage[]> {
  const history: PastMessage[] = [];
  const options = { ...runtime.asObserver, historyOnly: true };
  let latest: Promise<PastMessage[]> = Promise.resolve(history);
  let isQueued = false;

  async function readRest(): Promise<PastMessage[]> {
    isQueued = false;
    for await (const envelope of runtime.client.streamSession(sessionId, history.length, options))
      history.push(toPastMessage(envelope));
    return [...history];
  }
  return () => {
    if (!isQueued) latest = latest.then(readRest, readRest);
    isQueued = true;
    return latest;
  };
}

function toPastMessage(envelope: Envelope): PastMessage {
  const { sender, messageType } = envelope;
  const { payload } = decodePayload(envelope);
  // The runtime also takes a Contribute as JSON text.
  const value = payload.value ?? asObject(payload.json)?.value ?? payload;
  return {
    sender,
    messageType,
    proposalId: asText(payload.proposalId),
    supersedesProposalId: asText(payload.supersedesProposalId),
    terminal: payload.terminal === true,
    contribution:
      messageType === 'Contribute'
        ? createHash('sha256').update(JSON.stringify(value)).digest('base64')
        : undefined,
  };
}
