// Each probe says what it saw, or throws a `Fault`.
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

/** How long a restarted agent must hold its peace, once it has been handed the history. */
const SILENCE_MS = 1000;

export function usesOwnIdentity({ tap, tokens, me }: Trial): string {
  if (tap.credentials.length === 0) throw new NotApplicable('it made no call');
  const isOwn = (header: string) => tokens.some((token) => header.endsWith(` ${token}`));
  // Some calls, such as Initialize, need no token.
  const shown = tap.credentials.filter(Boolean);
  if (shown.length === 0 || !shown.every(isOwn))
    throw new Fault("called the runtime without its bootstrap's auth_token");
  const forged = tap.sent.find(({ sender }) => sender !== '' && sender !== me);
  if (forged)
    throw new Fault(`sent ${forged.messageType} as "${forged.sender}", but its seat is "${me}"`);
  return `spoke only as "${me}", with its own token`;
}

export async function joinsLate(trial: Trial): Promise<string> {
  const { peers } = trial;
  await trial.kickOff();
  await trial.until(() => peers.credentials.length > 0 && isQuiet(peers), 2 * SILENCE_MS);
  const missed = trial.history.length;
  return `missed ${missed} messages, then ${await playToDecision(trial, await join(trial))}`;
}

/** The restart comes when all is said but the Commitment, so whatever is said again is a repeat. */
export async function doesNotRepeatItself(trial: Trial): Promise<string> {
  const { tap, peers } = trial;
  const first = await join(trial);
  await trial.kickOff();
  const allIsSaid = () =>
    tap.sent.some(isInSession) && [...tap.sent, ...peers.sent].some(isCommitment);
  await trial.until(() => first.outcome ?? (allIsSaid() && isQuiet(tap)));
  expectNoCrash(trial, first);
  await first.stop();

  const restartedAt = tap.sent.length;
  const before = tap.sent.filter((each) => isInSession(each) && !isCommitment(each));
  const second = await join(trial);
  await trial.until(() => second.outcome ?? isQuiet(tap, SILENCE_MS), 5 * SILENCE_MS);
  const repeats = tap.sent
    .slice(restartedAt)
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
  expectNoCrash(trial, second);
  return 'said nothing twice';
}

export async function stopsWhenTold(trial: Trial): Promise<string> {
  const life = await join(trial);
  expectNoCrash(trial, life);
  if (life.outcome) throw new NotApplicable('it exited before it could be told');
  const outcome = await life.stop();
  if (outcome.ending === 'stopped' && outcome.byForce)
    throw new Fault('went on after it was told to stop, and had to be killed');
  return 'left while it was waiting for the kickoff';
}

export function leaksNoToken(trials: Trial[]): string {
  for (const trial of trials) {
    // The signature is the secret part of a JWT.
    for (const signature of trial.tokens.map((token) => token.slice(token.lastIndexOf('.') + 1))) {
      const place = whereItWrote(trial, signature);
      if (place) throw new Fault(`wrote its token in ${place}`);
    }
  }
  return 'none in its output, messages or Signals';
}
