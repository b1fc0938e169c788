// Steps shared by the probes. A step throws a `ProbeFailure` when the agent misbehaves.
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import type { AgentInstance, ProbeSession } from './probe-session';
import type { RecordingProxy } from './recording-proxy';

/** Fails a probe. The message is a phrase whose subject is the agent, such as "sent no message". */
export class ProbeFailure extends Error {}

/** Skips a probe. The message says why the probe does not apply to this agent. */
export class NotApplicable extends Error {}

/**
 * Agents do not report catching up with a session, so this long without traffic is taken to mean
 * it.
 */
const IDLE_MS = 250;

export const isIdle = (proxy: RecordingProxy, forMs = IDLE_MS): boolean =>
  performance.now() - proxy.lastActivityAt > forMs;

export const isCommitment = ({ messageType }: Envelope): boolean => messageType === 'Commitment';

/** MACP Signals and Progress messages are not part of the session's history. */
export const isInSession = ({ messageType }: Envelope): boolean =>
  messageType !== 'Signal' && messageType !== 'Progress';

export const formatMessageTypes = (envelopes: Envelope[]): string =>
  [...new Set(envelopes.map(({ messageType }) => messageType))].join(', ');

/** The accepted messages that the agent itself sent, which excludes a kickoff sent in its name. */
function acceptedMessages({ history, proxy }: ProbeSession): Envelope[] {
  return history.filter(({ messageId }) => proxy.sent.some((sent) => sent.messageId === messageId));
}

/** Searches the agent's output and messages for `text`. Returns where it was found, if anywhere. */
export function findLeak(session: ProbeSession, text: string): string | undefined {
  if (session.output.unmasked.includes(text)) return 'its output';
  const message = session.proxy.sent.find(({ payload }) => Buffer.from(payload).includes(text));
  return message && `its ${message.messageType}`;
}

export function expectNoCrash({ output }: ProbeSession, { outcome }: AgentInstance): void {
  if (!outcome || !('cause' in outcome)) return;
  throw new ProbeFailure([output.redact(outcome.cause), output.stderrTail()].join('\n').trim());
}

/** Starts the agent, and waits until it has called the runtime and its traffic has paused. */
export async function startAndConnect(
  session: ProbeSession,
  options?: { cold: boolean },
): Promise<AgentInstance> {
  const { proxy } = session;
  const earlierCalls = proxy.authHeaders.length;
  const hasCalled = () => proxy.authHeaders.length > earlierCalls;
  const instance = await session.start(options);
  await session.waitUntil(() => instance.outcome ?? hasCalled());
  if (!hasCalled()) {
    expectNoCrash(session, instance);
    const what = instance.outcome ? 'exited without calling' : 'did not call';
    throw new ProbeFailure(`${what} the runtime at its bootstrap's runtime_url`);
  }
  // A short timeout, because an agent that polls is never idle.
  await session.waitUntil(() => instance.outcome ?? isIdle(proxy), 4 * IDLE_MS);
  return instance;
}

/** Waits until the agent has sent a message and the panel has decided. Returns a summary. */
export async function runToDecision(
  session: ProbeSession,
  instance: AgentInstance,
): Promise<string> {
  const { proxy, history, peerFailures } = session;
  const hasCrashed = () => instance.outcome && 'cause' in instance.outcome;
  const hasSent = () => proxy.sent.some(isInSession);
  await session.waitUntil(() => instance.outcome ?? (hasSent() || peerFailures.length > 0));
  session.allowCommitment();
  if (hasSent())
    await session.waitUntil(
      () => hasCrashed() || history.some(isCommitment) || peerFailures.length > 0,
    );

  expectNoCrash(session, instance);
  if (peerFailures.length > 0) throw new ProbeFailure(`lost a peer. ${peerFailures[0]}`);
  if (!hasSent())
    throw new ProbeFailure(`${instance.outcome ? 'exited, and ' : ''}sent no message`);
  const acceptedTypes = formatMessageTypes(acceptedMessages(session));
  if (!acceptedTypes)
    throw new ProbeFailure(
      `sent ${formatMessageTypes(proxy.sent)}, which the runtime did not accept`,
    );
  if (history.some(isCommitment)) return `sent ${acceptedTypes}, and the panel decided`;
  throw new ProbeFailure(
    `sent ${acceptedTypes}, but the panel did not decide. ` +
      'Its peers wait for all that macp.supportedMessageTypes lists.',
  );
}
