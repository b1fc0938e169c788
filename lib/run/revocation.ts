import { failure, type Ending } from './ending';
import type { RunProgress } from './progress';

/** The type of the run's event, and of the MACP Signal that notifies the agent's guard. */
export const REVOKED = 'participant.revoked';

/**
 * A session's panel cannot change, and participants wait for each other. So revoking a participant
 * that has not voted or finished fails the run, which would otherwise wait until its TTL. Returns
 * undefined if the run can continue.
 */
export function endingAfterRevoking(progress: RunProgress, id: string): Ending | undefined {
  const tally = progress.participants.find((participant) => participant.id === id);
  const isInitiator = progress.session?.initiator === id;
  if (tally?.finished || (tally?.vote && !isInitiator)) return undefined;
  return failure(
    'PARTICIPANT_REVOKED',
    `"${id}" was revoked before it had ${isInitiator ? 'committed' : 'voted or finished'}, ` +
      'and a session cannot change its panel. Start a new run to decide again.',
  );
}
