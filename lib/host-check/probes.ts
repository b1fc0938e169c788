// Each probe returns a description of what it observed, or throws a `ProbeFailure`.
import type { Trial } from './probe-session';
import {
  expectNoCrash,
  Fault,
  isCommitment,
  isInSession,
  isQuiet,
  join,
  NotApplicable,
  playToDecision,
  typesOf,
  whereItWrote,
} from './steps';

/** How long a restarted agent must stay silent after it has received the history. */
const SILENCE_MS = 1000;

export function usesOwnIdentity({ tap: proxy, tokens, me: participantId }: Trial): string {
  if (proxy.credentials.length === 0) throw new NotApplicable('it made no call');
  const isOwn = (header: string) => tokens.some((token) => header.endsWith(` ${token}`));
  // Some calls, such as Initialize, need no token.
  const authHeaders = proxy.credentials.filter(Boolean);
  if (authHeaders.length === 0 || !authHeaders.every(isOwn))
    throw new Fault("called the runtime without its bootstrap's auth_token");
  const forged = proxy.sent.find(({ sender }) => sender !== '' && sender !== participantId);
  if (forged)
    throw new Fault(
      `sent ${forged.messageType} as "${forged.sender}", but its seat is "${participantId}"`,
    );
  return `spoke only as "${participantId}", with its own token`;
}

export async function joinsLate(session: Trial): Promise<string> {
  const { peers: peerProxy } = session;
  await session.kickOff();
  await session.until(() => peerProxy.credentials.length > 0 && isQuiet(peerProxy), 2 * SILENCE_MS);
  const missed = session.history.length;
  return `missed ${missed} messages, then ${await playToDecision(session, await join(session))}`;
}

/**
 * Restarts the agent when only the Commitment is outstanding, so any message type that it sends
 * again is a duplicate.
 */
export async function doesNotRepeatItself(session: Trial): Promise<string> {
  const { tap: proxy, peers: peerProxy } = session;
  const first = await join(session);
  await session.kickOff();
  const reachedCommitment = () =>
    proxy.sent.some(isInSession) && [...proxy.sent, ...peerProxy.sent].some(isCommitment);
  await session.until(() => first.outcome ?? (reachedCommitment() && isQuiet(proxy)));
  expectNoCrash(session, first);
  await first.stop();

  const sentBeforeRestart = proxy.sent.length;
  const before = proxy.sent.filter((each) => isInSession(each) && !isCommitment(each));
  const second = await join(session);
  await session.until(() => second.outcome ?? isQuiet(proxy, SILENCE_MS), 5 * SILENCE_MS);
  const repeats = proxy.sent
    .slice(sentBeforeRestart)
    .filter(
      ({ messageType, messageId }) =>
        before.some((earlier) => earlier.messageType === messageType) &&
        !before.some((earlier) => earlier.messageId === messageId),
    );
  if (repeats.length > 0) {
    throw new Fault(
      `sent ${typesOf(repeats)} again under a new message id. ` +
        'Derive ids from the session, or look for its own messages in the history.',
    );
  }
  expectNoCrash(session, second);
  return 'said nothing twice';
}

export async function stopsWhenTold(session: Trial): Promise<string> {
  const instance = await join(session);
  expectNoCrash(session, instance);
  if (instance.outcome) throw new NotApplicable('it exited before it could be told');
  const outcome = await instance.stop();
  if (outcome.ending === 'stopped' && outcome.byForce)
    throw new Fault('went on after it was told to stop, and had to be killed');
  return 'left while it was waiting for the kickoff';
}

export function leaksNoToken(sessions: Trial[]): string {
  for (const session of sessions) {
    // The signature is the secret part of a JWT.
    for (const signature of session.tokens.map((token) =>
      token.slice(token.lastIndexOf('.') + 1),
    )) {
      const leak = whereItWrote(session, signature);
      if (leak) throw new Fault(`wrote its token in ${leak}`);
    }
  }
  return 'none in its output, messages or Signals';
}
