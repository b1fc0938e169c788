import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { AttemptOutcome } from '../hosting/agent-attempt';
import { AgentOutput, type OutputStream } from '../hosting/agent-output';
import { tokensOf } from '../hosting/bootstrap';
import { followSession } from '../macp/follow-session';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { runHeader } from '../run/header';
import { DEFAULT_POLICY } from '../run/observation';
import type { Seat } from '../run/plan';
import { bootstrapFor } from '../session/bootstrap';
import { kickOff, startSession, type ScenarioHeader } from '../session/opening';
import { createSeatAccess } from '../session/seat-access';
import { storeNewRun } from '../store/runs/append';
import { messageOf } from '../util/errors';
import type { CheckEnvironment } from './environment';
import { openRecordingProxy, type RecordingProxy } from './recording-proxy';
import type { CheckTarget } from './target';

const POLL_MS = 10;

/** Also records the agent's unmasked output, for the leak checks. */
class UnmaskedOutput extends AgentOutput {
  unmasked = '';

  override append(stream: OutputStream, text: string): void {
    this.unmasked += text;
    super.append(stream, text);
  }
}

/** One start of the agent under test. The agent is never restarted automatically. */
export interface AgentInstance {
  /** Set once the agent has ended. */
  outcome?: AttemptOutcome;
  stop(): Promise<AttemptOutcome>;
}

/** One MACP session in which a probe controls the agent under test and its real peers. */
export interface ProbeSession {
  sessionId: string;
  /** The participant id of the agent under test. */
  participantId: string;
  /** Records the traffic of the agent under test. */
  proxy: RecordingProxy;
  /** Records the traffic of the other seats' agents. */
  peerProxy: RecordingProxy;
  /** The messages that the runtime has accepted so far. */
  history: Envelope[];
  /** Every token that the agent was given. */
  tokens: string[];
  output: UnmaskedOutput;
  /** The failure messages of peers that gave up. */
  peerFailures: string[];
  start(options?: { cold: boolean }): Promise<AgentInstance>;
  /** Starts the peers, and sends the kickoff. */
  kickOff(): Promise<void>;
  /**
   * Commitments are held back until this is called, so that the session stays open for the probe.
   */
  allowCommitment(): void;
  /**
   * Polls until `condition` is truthy. Returns false on timeout. Default `withinMs`: the step
   * timeout.
   */
  waitUntil(condition: () => unknown, withinMs?: number): Promise<boolean>;
  close(): Promise<void>;
}

export async function openProbeSession(
  environment: CheckEnvironment,
  { plan, seat }: CheckTarget,
  timeoutMs: number,
): Promise<ProbeSession> {
  const { runtime, hosts, policies } = environment;
  const createdAt = new Date().toISOString();
  const header = runHeader({ runId: randomUUID(), createdAt, plan }) as ScenarioHeader;
  await policies.ensureRegistered(plan.descriptor.session.policyVersion || DEFAULT_POLICY);
  await startSession(runtime, header);
  // The gateway's records belong to a stored run.
  await storeNewRun(environment.store, header);
  const accesses = new Map(
    plan.scenario.seats.map((each) => [
      each.participantId,
      createSeatAccess(environment, header, each),
    ]),
  );

  let allowCommitment = (): void => undefined;
  const allowed = new Promise<void>((resolve) => (allowCommitment = resolve));
  const beforeForward = ({ messageType }: Envelope) =>
    messageType === 'Commitment' ? allowed : undefined;
  const proxy = await openRecordingProxy(runtime.address, beforeForward);
  const peerProxy = await openRecordingProxy(runtime.address, beforeForward);
  const bootstrapVia = async ({ address }: RecordingProxy, forSeat: Seat) => ({
    ...(await bootstrapFor(environment, header, forSeat)),
    runtime_url: address,
    gateway: accesses.get(forSeat.participantId)?.renew(),
  });

  const closing = new AbortController();
  const { signal } = closing;
  const pending: Promise<unknown>[] = [];

  async function recordHistory(): Promise<void> {
    const options = { ...runtime.asObserver, signal };
    for await (const { envelope } of followSession(runtime.client, header.sessionId, options))
      session.history.push(envelope);
  }

  async function hostPeer(peer: Seat): Promise<void> {
    const bootstrap = () => bootstrapVia(peerProxy, peer);
    const { failure } = await hosts.supervise({ ...peer, bootstrap }, signal);
    if (failure) session.peerFailures.push(failure);
  }

  const inBackground = (work: Promise<void>) =>
    pending.push(work.catch((error: unknown) => session.peerFailures.push(messageOf(error))));

  const session: ProbeSession = {
    sessionId: header.sessionId,
    participantId: seat.participantId,
    proxy,
    peerProxy,
    allowCommitment,
    history: [],
    tokens: [],
    peerFailures: [],
    output: new UnmaskedOutput(),
    async start({ cold } = { cold: false }) {
      const bootstrap = await bootstrapVia(proxy, seat);
      session.tokens.push(...tokensOf(bootstrap));
      const controller = new AbortController();
      const stop = AbortSignal.any([signal, controller.signal]);
      const ended = hosts
        .attempt(seat.agentRef, { bootstrap, output: session.output, stop, cold })
        .catch((error): AttemptOutcome => ({
          ending: 'fatal',
          cause: `failed: ${messageOf(error)}`,
        }))
        .then((outcome) => (instance.outcome = outcome));
      const instance: AgentInstance = {
        stop() {
          controller.abort();
          return ended;
        },
      };
      pending.push(ended);
      return instance;
    },
    async kickOff() {
      for (const peer of plan.scenario.seats)
        if (peer.participantId !== seat.participantId) inBackground(hostPeer(peer));
      await kickOff(runtime, header);
    },
    async waitUntil(condition, withinMs = timeoutMs) {
      const deadline = performance.now() + withinMs;
      while (!condition()) {
        if (performance.now() > deadline) return false;
        await sleep(POLL_MS);
      }
      return true;
    },
    async close() {
      closing.abort();
      await Promise.all(pending);
      environment.gateway.endRun(header.runId);
      for (const access of accesses.values()) access.close();
      proxy.close();
      peerProxy.close();
    },
  };
  inBackground(recordHistory());
  return session;
}
