import { createRuntimeClient, type RuntimeClient } from '../macp/runtime-client';
import { isRefusal } from '../macp/runtime-errors';

/** The sessions that have ended on the embedded runtime, which soon lets them go. */
export interface SessionArchive {
  /** Whether the session has ended and its files exist, in the archive or the runtime's folder. */
  has(sessionId: string): boolean;
  /** Whether the session's files have been moved out of the runtime's folder. */
  hasMoved(sessionId: string): boolean;
  /** Gives `use` the address of a runtime that holds copies of those of them that it has. */
  recall<Result>(sessionIds: string[], use: (address: string) => Promise<Result>): Promise<Result>;
  dropEndedBefore(time: number, stopping: AbortSignal): Promise<void>;
}

type Ask<Result> = (client: RuntimeClient) => Promise<Result>;

export function askArchive<Result>(
  archive: SessionArchive,
  sessionIds: string[],
  ask: Ask<Result>,
): Promise<Result> {
  return archive.recall(sessionIds, (address) => {
    const client = createRuntimeClient({ address });
    return ask(client).finally(() => client.close());
  });
}

/** Asks the runtime about a session, or the archive if the runtime has let it go. */
export async function askWherever<Result>(
  { client, archive }: { client: RuntimeClient; archive?: SessionArchive },
  sessionId: string,
  ask: Ask<Result>,
): Promise<Result> {
  try {
    return await ask(client);
  } catch (error) {
    if (!isRefusal(error, 'SESSION_NOT_FOUND') || !archive?.has(sessionId)) throw error;
    return askArchive(archive, [sessionId], ask);
  }
}
