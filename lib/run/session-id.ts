import { v5 as uuidV5 } from 'uuid';
import { UUID } from './uuid';

/** Deriving the run's id from the session's keeps two runs from sharing a session. */
export function runIdOfSession(sessionId: string): string {
  return UUID.test(sessionId) ? sessionId : uuidV5(sessionId, uuidV5.URL);
}
