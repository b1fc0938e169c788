import { failure, type Ending } from './ending';
import type { RunProgress } from './progress';

/** The type of the run's event, and of the Signal that tells the agent's guard. */
export const REVOKED = 'participant.revoked';

/**
 * A session's panel is fixed, and peers wait for each other. So a run outlives a revocation only
 * if the participant has done its part; otherwise it would sit there until its TTL.
 */
export function endingAfterRevoking(progress: RunProgress, id: string): Ending | undefined {
  const tally = progress.participants.find((each) => each.id === id);
  const isInitiator = progress.session?.initiator === id;
  if (tally?.finished || (tally?.vote && !isInitiator)) return undefined;
  return failure(
    'PARTICIPANT_REVOKED',
    `"${id}" was revoked before it had ${isInitiator ? 'committed' : 'voted or finished'}, ` +
      'and a session cannot change its panel. Start a new run to decide again.',
  );
}
