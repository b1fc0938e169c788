import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../config/log';
import type { Gateway } from '../gateway';
import { drainAndStop, stopAfterDraining } from '../gateway/drain';
import type { SeatCalls } from '../gateway/seat';
import type { AgentHosts, AgentReport } from '../hosting/agent-hosts';
import { isRefusal } from '../macp/runtime-errors';
import { asObject } from '../run/json';
import { DEFAULT_POLICY } from '../run/observation';
import type { Seat } from '../run/plan';
import type { Store } from '../store/store';
import type { Temporal } from '../temporal/connection';
import { bootstrapFor, type BootstrapDeps } from './bootstrap';
import type { RuntimeFeeds } from './feeds';
import { waitForSession } from './lifetime';
import type { ScenarioHeader } from './opening';
import { followRevocations } from './revocations';
import { createSeatAccess } from './seat-access';
import { trackSeatNeeds, type SeatNeeds } from './seat-needs';

export interface PanelDeps extends BootstrapDeps {
  hosts: AgentHosts;
  gateway: Gateway;
  feeds: RuntimeFeeds;
  store: Store;
  temporal: Temporal;
  log: Logger;
}

export interface PanelOptions {
  /** The seats whose agents to start. */
  seats: Seat[];
  /** The agents may have run before, so only those that are still needed are started. */
  isRestart: boolean;
  signal: AbortSignal;
  /** Called when an agent exits cleanly, or is not needed again, while the session is open. */
  onFinished(seat: Seat): void;
}

export interface SeatReport extends AgentReport {
  seat: Seat;
  /** The error of the agent's latest model call, if that call failed. */
  modelError?: { code: string; message: string };
}

/** Agents exit on seeing the Commitment, which may be just before the state feed reports it. */
const EXIT_GRACE_MS = 500;
const MIN_RESPONSE_TIME_MS = 4000;

/** Runs the seats' agents from when the session exists until it is over, or one of them gives up. */
export async function hostPanel(
  deps: PanelDeps,
  header: ScenarioHeader,
  options: PanelOptions,
): Promise<SeatReport[]> {
  const panelStop = new AbortController();
  const stopAll = panelStop.signal;
  const accesses = new Map(options.seats.map((s) => [s, createSeatAccess(deps, header, s)]));
  const revocations = new Map(options.seats.map((s) => [s.participantId, new AbortController()]));
  const needs = trackSeatNeeds(deps, header);
  let runningSeats = options.seats.length;

  async function hostSeat(seat: Seat): Promise<SeatReport> {
    const revoked = revocations.get(seat.participantId)?.signal ?? stopAll;
    const stop = AbortSignal.any([stopAll, revoked]);
    const access = accesses.get(seat)!;
    const bootstrap = async () => ({
      ...(await bootstrapFor(deps, header, seat)),
      gateway: access.renew(),
    });
    const untilNeeded = (signal: AbortSignal) => needs.untilNeeded(seat, signal);
    const report = await deps.hosts
      .supervise({ ...seat, bootstrap, untilNeeded, isRestart: options.isRestart }, stop)
      .finally(() => access.close());
    if (report.ending === 'gave_up' && (await needs.canDoWithout(seat)))
      Object.assign(report, { ending: 'finished', failure: undefined });
    const isLast = --runningSeats === 0;
    if (report.ending === 'finished') {
      await sleep(EXIT_GRACE_MS, undefined, { signal: stop }).catch(() => undefined);
      const failure = stop.aborted
        ? undefined
        : await earlyExitFailure(deps, header, needs, seat, isLast).catch(ignoreCompaction);
      if (failure) {
        const advice = await deps.hosts.adviceFor(seat.agentRef, report.output);
        Object.assign(report, { ending: 'gave_up', failure: [failure, ...advice].join('\n') });
      } else if (!stop.aborted) options.onFinished(seat);
    }
    if (report.ending === 'gave_up') {
      // A retry would repeat another seat's step if that were interrupted.
      await drainAndStop(seatCalls(), panelStop, 'steps');
    }
    const calls = access.calls();
    return { ...report, seat, upSince: idleSince(report, calls), modelError: calls?.lastError };
  }

  const seatCalls = () => [...accesses.values()].flatMap((access) => access.calls() ?? []);
  stopAfterDraining(options.signal, seatCalls, panelStop);

  // The SDK's agents fail if the session does not exist, so wait for it before starting them.
  const { ended } = await waitForSession(deps, header, panelStop);
  const followingRevocations = followRevocations(
    deps,
    header,
    (id) => revocations.get(id)?.abort(),
    stopAll,
  );
  const hosting = stopAll.aborted ? [] : options.seats.map(hostSeat);
  try {
    return await Promise.all(hosting);
  } finally {
    panelStop.abort();
    await Promise.allSettled([ended, followingRevocations, ...hosting]);
  }
}

/** An agent that is waiting for a model or a step has had no time to respond yet. */
function idleSince({ upSince }: AgentReport, calls?: SeatCalls): number | undefined {
  if (upSince === undefined || calls?.isBusy) return undefined;
  return Math.max(upSince, calls?.lastActiveAt ?? 0);
}

/**
 * Whether the stopped agents had been running, with the runtime reachable, long enough to respond.
 */
export function hadTimeToRespond(
  reports: AgentReport[],
  connectedSince: number | undefined,
): boolean {
  const stopped = reports.filter(({ ending }) => ending === 'stopped');
  return [connectedSince, ...stopped.map(({ upSince }) => upSince)].every(
    (since) => since !== undefined && Date.now() - since >= MIN_RESPONSE_TIME_MS,
  );
}

/** Returns why a clean exit fails the run: the agent sent nothing, or nobody else can commit. */
async function earlyExitFailure(
  { policies }: PanelDeps,
  { plan }: ScenarioHeader,
  { readHistory }: SeatNeeds,
  { participantId }: Seat,
  isLast: boolean,
): Promise<string | undefined> {
  const history = await readHistory();
  if (history.some(({ messageType }) => messageType === 'Commitment')) return undefined;
  const hasSent = history.some(({ sender }) => sender === participantId);
  if (!hasSent) return 'It exited without sending a message.';

  const policy = await policies.find(plan.descriptor.session.policyVersion || DEFAULT_POLICY);
  const authority = asObject(policy?.rules.commitment)?.authority ?? 'initiator_only';
  const { initiator, seats } = plan.scenario;
  const nobodyElseCanCommit =
    authority === 'initiator_only'
      ? participantId === initiator
      : isLast && seats.every(({ kind }) => kind !== 'external');
  return nobodyElseCanCommit ? 'It exited without committing, and nobody else can.' : undefined;
}

/** Only a session that has ended is compacted, so the agent did not exit early. */
function ignoreCompaction(error: unknown): undefined {
  if (!isRefusal(error, 'HISTORY_UNAVAILABLE')) throw error;
}
