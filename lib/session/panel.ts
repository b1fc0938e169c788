import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../config/log';
import type { AgentHosts, AgentReport } from '../hosting/agent-hosts';
import { asObject } from '../run/json';
import { DEFAULT_POLICY, isSessionOver } from '../run/observation';
import type { Seat } from '../run/plan';
import type { Store } from '../store/store';
import { bootstrapFor, type BootstrapSources } from './bootstrap';
import type { RuntimeFeeds } from './feeds';
import type { ScenarioHeader } from './opening';
import { followRevocations } from './revoking';

export interface PanelParts extends BootstrapSources {
  hosts: AgentHosts;
  feeds: RuntimeFeeds;
  store: Store;
  log: Logger;
}

export interface PanelOptions {
  /** The seats to fill. */
  seats: Seat[];
  signal: AbortSignal;
  /** An agent did its part and exited while the session goes on. */
  onFinished(seat: Seat): void;
}

export type SeatReport = AgentReport & { seat: Seat };

/** Agents exit on seeing the Commitment, which may be just before we hear that it was made. */
const LAST_WORD_MS = 500;
const TIME_TO_ANSWER_MS = 4000;

/** Runs the seats' agents from when the session exists until it is over, or one of them gives up. */
export async function hostPanel(
  parts: PanelParts,
  header: ScenarioHeader,
  options: PanelOptions,
): Promise<SeatReport[]> {
  const dismissal = new AbortController();
  const stopAll = AbortSignal.any([options.signal, dismissal.signal]);
  const states = parts.feeds.states(header.sessionId, stopAll);
  const revocations = new Map(options.seats.map((s) => [s.participantId, new AbortController()]));
  let working = options.seats.length;

  async function fill(seat: Seat): Promise<SeatReport> {
    const revoked = revocations.get(seat.participantId)?.signal ?? stopAll;
    const stop = AbortSignal.any([stopAll, revoked]);
    const bootstrap = () => bootstrapFor(parts, header, seat);
    const report = await parts.hosts.supervise({ ...seat, bootstrap }, stop);
    const isLast = --working === 0;
    if (report.ending === 'finished') {
      await sleep(LAST_WORD_MS, undefined, { signal: stop }).catch(() => undefined);
      const failure = stop.aborted
        ? undefined
        : await whyItLeftTooSoon(parts, header, seat, isLast);
      if (failure) Object.assign(report, { ending: 'gave_up', failure });
      else if (!stop.aborted) options.onFinished(seat);
    }
    if (report.ending === 'gave_up') dismissal.abort();
    return { ...report, seat };
  }

  // The SDK's agents give up on a session that is not there, so none starts before it is.
  let next = await states.next();
  while (!next.done && !next.value) next = await states.next();
  const watching = (async () => {
    while (next.value && !isSessionOver(next.value.state)) next = await states.next();
    dismissal.abort();
  })();
  const following = followRevocations(parts, header, (id) => revocations.get(id)?.abort(), stopAll);
  const filling = stopAll.aborted ? [] : options.seats.map(fill);
  try {
    return await Promise.all(filling);
  } finally {
    dismissal.abort();
    await Promise.allSettled([watching, following, ...filling]);
  }
}

/** Whether the stopped agents had been up, with the runtime in reach, for long enough to answer. */
export function hadItsSay(reports: AgentReport[], connectedSince: number | undefined): boolean {
  const stopped = reports.filter(({ ending }) => ending === 'stopped');
  return [connectedSince, ...stopped.map(({ upSince }) => upSince)].every(
    (since) => since !== undefined && Date.now() - since >= TIME_TO_ANSWER_MS,
  );
}

/** A clean exit fails the run only when it leaves the panel unable to decide. */
async function whyItLeftTooSoon(
  { runtime, policies }: PanelParts,
  { sessionId, plan }: ScenarioHeader,
  { participantId }: Seat,
  isLast: boolean,
): Promise<string | undefined> {
  let spoke = false;
  const options = { ...runtime.asObserver, historyOnly: true };
  for await (const { sender, messageType } of runtime.client.streamSession(sessionId, 0, options)) {
    if (messageType === 'Commitment') return undefined;
    spoke ||= sender === participantId;
  }
  if (!spoke) return 'It exited without sending a message.';

  const policy = await policies.find(plan.descriptor.session.policyVersion || DEFAULT_POLICY);
  const authority = asObject(policy?.rules.commitment)?.authority ?? 'initiator_only';
  const { initiator, seats } = plan.scenario;
  const nobodyElseCanCommit =
    authority === 'initiator_only'
      ? participantId === initiator
      : isLast && seats.every(({ kind }) => kind !== 'external');
  return nobodyElseCanCommit ? 'It exited without committing, and nobody else can.' : undefined;
}
