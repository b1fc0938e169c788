// What probes are made of. Each step throws a `Fault` when the agent does not do its part.
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import type { Life, Trial } from './probe-session';
import type { Tap } from './recording-proxy';

/** What the agent did wrong, as the rest of a sentence about it. */
export class Fault extends Error {}

/** Why a probe does not apply to this agent. */
export class NotApplicable extends Error {}

/** Nothing tells when an agent has caught up with a session, so silence has to. */
const QUIET_MS = 250;

export const isQuiet = (tap: Tap, forMs = QUIET_MS): boolean =>
  performance.now() - tap.activeAt > forMs;

export const isCommitment = ({ messageType }: Envelope): boolean => messageType === 'Commitment';

/** Signals and Progress travel outside the session. */
export const isInSession = ({ messageType }: Envelope): boolean =>
  messageType !== 'Signal' && messageType !== 'Progress';

export const typesOf = (envelopes: Envelope[]): string =>
  [...new Set(envelopes.map(({ messageType }) => messageType))].join(', ');

/** The agent's own messages in the history, which also has the kickoff sent in its name. */
function accepted({ history, tap }: Trial): Envelope[] {
  return history.filter(({ messageId }) => tap.sent.some((sent) => sent.messageId === messageId));
}

/** All that the agent has made known: its output, and each message. */
export function whereItWrote(trial: Trial, text: string): string | undefined {
  if (trial.output.unmasked.includes(text)) return 'its output';
  const message = trial.tap.sent.find(({ payload }) => Buffer.from(payload).includes(text));
  return message && `its ${message.messageType}`;
}

export function expectNoCrash({ output }: Trial, { outcome }: Life): void {
  if (!outcome || !('cause' in outcome)) return;
  throw new Fault([output.redact(outcome.cause), output.endOfStderr()].join('\n').trim());
}

/** Starts the agent, and waits until it has called the runtime and settled down. */
export async function join(trial: Trial, how?: { cold: boolean }): Promise<Life> {
  const { tap } = trial;
  const earlierCalls = tap.credentials.length;
  const hasCalled = () => tap.credentials.length > earlierCalls;
  const life = await trial.start(how);
  await trial.until(() => life.outcome ?? hasCalled());
  if (!hasCalled()) {
    expectNoCrash(trial, life);
    const what = life.outcome ? 'exited without calling' : 'did not call';
    throw new Fault(`${what} the runtime at its bootstrap's runtime_url`);
  }
  // One that polls never falls quiet.
  await trial.until(() => life.outcome ?? isQuiet(tap), 4 * QUIET_MS);
  return life;
}

/** Waits until the agent has spoken and the panel has decided. Says what happened. */
export async function playToDecision(trial: Trial, life: Life): Promise<string> {
  const { tap, history, peerFailures } = trial;
  const hasCrashed = () => life.outcome && 'cause' in life.outcome;
  const hasSpoken = () => tap.sent.some(isInSession);
  await trial.until(() => life.outcome ?? (hasSpoken() || peerFailures.length > 0));
  trial.allowCommitment();
  if (hasSpoken())
    await trial.until(() => hasCrashed() || history.some(isCommitment) || peerFailures.length > 0);

  expectNoCrash(trial, life);
  if (peerFailures.length > 0) throw new Fault(`lost a peer. ${peerFailures[0]}`);
  if (!hasSpoken()) throw new Fault(`${life.outcome ? 'exited, and ' : ''}sent no message`);
  const said = typesOf(accepted(trial));
  if (!said) throw new Fault(`sent ${typesOf(tap.sent)}, which the runtime did not accept`);
  if (history.some(isCommitment)) return `sent ${said}, and the panel decided`;
  throw new Fault(
    `sent ${said}, but the panel did not decide. ` +
      'Its peers wait for all that macp.supportedMessageTypes lists.',
  );
}
