// Each probe returns a description of what it observed, or throws a `ProbeFailure`.
import type { ProbeSession } from './probe-session';
import {
  expectNoCrash,
  findLeak,
  formatMessageTypes,
  isCommitment,
  isIdle,
  isInSession,
  NotApplicable,
  ProbeFailure,
  runToDecision,
  startAndConnect,
} from './steps';

/** How long a restarted agent must stay silent after it has received the history. */
const SILENCE_MS = 1000;

export function usesOwnIdentity({ proxy, tokens, participantId }: ProbeSession): string {
  if (proxy.authHeaders.length === 0) throw new NotApplicable('it made no call');
  const isOwn = (header: string) => tokens.some((token) => header.endsWith(` ${token}`));
  // Some calls, such as Initialize, need no token.
  const authHeaders = proxy.authHeaders.filter(Boolean);
  if (authHeaders.length === 0 || !authHeaders.every(isOwn))
    throw new ProbeFailure("called the runtime without its bootstrap's auth_token");
  const forged = proxy.sent.find(({ sender }) => sender !== '' && sender !== participantId);
  if (forged)
    throw new ProbeFailure(
      `sent ${forged.messageType} as "${forged.sender}", but its seat is "${participantId}"`,
    );
  return `spoke only as "${participantId}", with its own token`;
}

export async function joinsLate(session: ProbeSession): Promise<string> {
  const { peerProxy } = session;
  await session.kickOff();
  await session.waitUntil(
    () => peerProxy.authHeaders.length > 0 && isIdle(peerProxy),
    2 * SILENCE_MS,
  );
  const missed = session.history.length;
  return `missed ${missed} messages, then ${await runToDecision(session, await startAndConnect(session))}`;
}

/**
 * Restarts the agent when only the Commitment is outstanding, so any message type that it sends
 * again is a duplicate.
 */
export async function doesNotRepeatItself(session: ProbeSession): Promise<string> {
  const { proxy, peerProxy } = session;
  const first = await startAndConnect(session);
  await session.kickOff();
  const reachedCommitment = () =>
    proxy.sent.some(isInSession) && [...proxy.sent, ...peerProxy.sent].some(isCommitment);
  await session.waitUntil(() => first.outcome ?? (reachedCommitment() && isIdle(proxy)));
  expectNoCrash(session, first);
  await first.stop();

  const sentBeforeRestart = proxy.sent.length;
  const before = proxy.sent.filter((each) => isInSession(each) && !isCommitment(each));
  const second = await startAndConnect(session);
  await session.waitUntil(() => second.outcome ?? isIdle(proxy, SILENCE_MS), 5 * SILENCE_MS);
  const repeats = proxy.sent
    .slice(sentBeforeRestart)
    .filter(
      ({ messageType, messageId }) =>
        before.some((earlier) => earlier.messageType === messageType) &&
        !before.some((earlier) => earlier.messageId === messageId),
    );
  if (repeats.length > 0) {
    throw new ProbeFailure(
      `sent ${formatMessageTypes(repeats)} again under a new message id. ` +
        'Derive ids from the session, or look for its own messages in the history.',
    );
  }
  expectNoCrash(session, second);
  return 'said nothing twice';
}

export async function stopsWhenTold(session: ProbeSession): Promise<string> {
  const instance = await startAndConnect(session);
  expectNoCrash(session, instance);
  if (instance.outcome) throw new NotApplicable('it exited before it could be told');
  const outcome = await instance.stop();
  if (outcome.ending === 'stopped' && outcome.wasKilled)
    throw new ProbeFailure('went on after it was told to stop, and had to be killed');
  return 'left while it was waiting for the kickoff';
}

export function leaksNoToken(sessions: ProbeSession[]): string {
  for (const session of sessions) {
    // The signature is the secret part of a JWT.
    for (const signature of session.tokens.map((token) =>
      token.slice(token.lastIndexOf('.') + 1),
    )) {
      const leak = findLeak(session, signature);
      if (leak) throw new ProbeFailure(`wrote its token in ${leak}`);
    }
  }
  return 'none in its output, messages or Signals';
}
