import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome } from '../hosting/agent-attempt';
import { AgentOutput, type OutputStream } from '../hosting/agent-output';
import { followSession } from '../macp/follow-session';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { runHeader } from '../run/header';
import { DEFAULT_POLICY } from '../run/observation';
import type { Seat } from '../run/plan';
import { bootstrapFor } from '../session/bootstrap';
import { kickOff, startSession, type ScenarioHeader } from '../session/opening';
import { messageOf } from '../util/errors';
import type { Stage } from './environment';
import { openTap, type Tap } from './recording-proxy';
import type { Casting } from './target';

const POLL_MS = 10;

/** Keeps what the agent really wrote, beside the masked text that is safe to show. */
class UnmaskedOutput extends AgentOutput {
  unmasked = '';

  override append(stream: OutputStream, text: string): void {
    this.unmasked += text;
    super.append(stream, text);
  }
}

/** One start of the agent under test. It is never restarted behind the probe's back. */
export interface Life {
  /** Set once it has ended. */
  outcome?: Outcome;
  stop(): Promise<Outcome>;
}

/** One session, in which a probe directs the agent under test and its real peers. */
export interface Trial {
  sessionId: string;
  me: string;
  /** The agent's traffic, and its peers'. */
  tap: Tap;
  peers: Tap;
  /** What the runtime has accepted so far. */
  history: Envelope[];
  /** Every token that the agent was given. */
  tokens: string[];
  output: UnmaskedOutput;
  /** Why peers gave up. */
  peerFailures: string[];
  start(how?: { cold: boolean }): Promise<Life>;
  /** Starts the peers, and sends the kickoff. */
  kickOff(): Promise<void>;
  /** Until then no Commitment reaches the runtime, so the session stays open for the probe. */
  allowCommitment(): void;
  /** False if the condition did not come true in time. */
  until(condition: () => unknown, withinMs?: number): Promise<boolean>;
  close(): Promise<void>;
}

export async function openTrial(
  stage: Stage,
  { plan, seat }: Casting,
  patienceMs: number,
): Promise<Trial> {
  const { runtime, hosts, policies } = stage;
  const createdAt = new Date().toISOString();
  const header = runHeader({ runId: randomUUID(), createdAt, plan }) as ScenarioHeader;
  await policies.ensureRegistered(plan.descriptor.session.policyVersion || DEFAULT_POLICY);
  await startSession(runtime, header);

  let allowCommitment = (): void => undefined;
  const allowed = new Promise<void>((resolve) => (allowCommitment = resolve));
  const mayPass = ({ messageType }: Envelope) =>
    messageType === 'Commitment' ? allowed : undefined;
  const tap = await openTap(runtime.address, mayPass);
  const peers = await openTap(runtime.address, mayPass);
  const bootstrapVia = async ({ address }: Tap, whose: Seat) => ({
    ...(await bootstrapFor(stage, header, whose)),
    runtime_url: address,
  });

  const closing = new AbortController();
  const { signal } = closing;
  const underWay: Promise<unknown>[] = [];

  async function follow(): Promise<void> {
    const options = { ...runtime.asObserver, signal };
    for await (const { envelope } of followSession(runtime.client, header.sessionId, options))
      trial.history.push(envelope);
  }

  async function hostPeer(peer: Seat): Promise<void> {
    const bootstrap = () => bootstrapVia(peers, peer);
    const { failure } = await hosts.supervise({ ...peer, bootstrap }, signal);
    if (failure) trial.peerFailures.push(failure);
  }

  const inBackground = (work: Promise<void>) =>
    underWay.push(work.catch((error: unknown) => trial.peerFailures.push(messageOf(error))));

  const trial: Trial = {
    sessionId: header.sessionId,
    me: seat.participantId,
    tap,
    peers,
    allowCommitment,
    history: [],
    tokens: [],
    peerFailures: [],
    output: new UnmaskedOutput(),
    async start({ cold } = { cold: false }) {
      const bootstrap = await bootstrapVia(tap, seat);
      trial.tokens.push(bootstrap.auth_token);
      const halt = new AbortController();
      const stop = AbortSignal.any([signal, halt.signal]);
      const ended = hosts
        .attempt(seat.agentRef, { bootstrap, output: trial.output, stop, cold })
        .catch((error): Outcome => ({ ending: 'hopeless', cause: `failed: ${messageOf(error)}` }))
        .then((outcome) => (life.outcome = outcome));
      const life: Life = {
        stop() {
          halt.abort();
          return ended;
        },
      };
      underWay.push(ended);
      return life;
    },
    async kickOff() {
      for (const peer of plan.scenario.seats)
        if (peer.participantId !== seat.participantId) inBackground(hostPeer(peer));
      await kickOff(runtime, header);
    },
    async until(condition, withinMs = patienceMs) {
      const deadline = performance.now() + withinMs;
      while (!condition()) {
        if (performance.now() > deadline) return false;
        await sleep(POLL_MS);
      }
      return true;
    },
    async close() {
      closing.abort();
      await Promise.all(underWay);
      tap.close();
      peers.close();
    },
  };
  inBackground(follow());
  return trial;
}
