import { createRuntimeClient, type RuntimeClient } from '../macp/runtime-client';
import { isRefusal } from '../macp/runtime-errors';

/** The embedded runtime's ended sessions, which the runtime itself soon evicts from memory. */
export interface SessionArchive {
  /** Whether the session has ended and its files exist, in the archive or the runtime's folder. */
  has(sessionId: string): boolean;
  /** Whether the session's files have been moved out of the runtime's folder. */
  hasMoved(sessionId: string): boolean;
  /**
   * Starts a scratch runtime on copies of these sessions, and gives `use` its address. Unknown ids
   * are skipped.
   */
  withSessions<Result>(
    sessionIds: string[],
    use: (address: string) => Promise<Result>,
  ): Promise<Result>;
  dropEndedBefore(time: number, stopping: AbortSignal): Promise<void>;
}

type RuntimeCall<Result> = (client: RuntimeClient) => Promise<Result>;

export function callArchive<Result>(
  archive: SessionArchive,
  sessionIds: string[],
  call: RuntimeCall<Result>,
): Promise<Result> {
  return archive.withSessions(sessionIds, (address) => {
    const client = createRuntimeClient({ address });
    return call(client).finally(() => client.close());
  });
}

/** Calls the runtime, and falls back to the archive if the runtime has evicted the session. */
export async function callWithArchiveFallback<Result>(
  { client, archive }: { client: RuntimeClient; archive?: SessionArchive },
  sessionId: string,
  call: RuntimeCall<Result>,
): Promise<Result> {
  try {
    return await call(client);
  } catch (error) {
    if (!isRefusal(error, 'SESSION_NOT_FOUND') || !archive?.has(sessionId)) throw error;
    return callArchive(archive, [sessionId], call);
  }
}
