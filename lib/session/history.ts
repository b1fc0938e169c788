import { isRefusal } from '../macp/runtime-errors';
import type { RuntimeAccess } from './runtime-access';

/**
 * Whether the runtime can still replay a session from `afterSequence` on. By default it compacts
 * the history when the session ends. Undefined if the runtime does not say, as during an outage.
 */
export async function hasHistory(
  { client, asObserver }: RuntimeAccess,
  sessionId: string,
  afterSequence: number,
  signal: AbortSignal,
): Promise<boolean | undefined> {
  const options = { ...asObserver, historyOnly: true, signal };
  try {
    const history = client.streamSession(sessionId, afterSequence, options)[Symbol.asyncIterator]();
    await history.next();
    await history.return?.();
    return signal.aborted ? undefined : true;
  } catch (error) {
    return isRefusal(error, 'HISTORY_UNAVAILABLE') ? false : undefined;
  }
}
