import { v5 as uuidV5 } from 'uuid';

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** Deriving the run's id from the session's keeps two runs from sharing a session. */
export function runIdOfSession(sessionId: string): string {
  return UUID.test(sessionId) ? sessionId : uuidV5(sessionId, uuidV5.URL);
}
