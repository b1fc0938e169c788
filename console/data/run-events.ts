import { useEffect, useState } from 'react';
import type { RunEvent } from '../../lib/run/event';
import { client } from './api';

export interface RunFeed {
  events: RunEvent[];
  connection: 'connecting' | 'open' | 'reconnecting' | 'ended';
  error?: Error;
}

/** A burst of events is drawn once. */
const GATHER_MS = 60;

/** A run's events so far, live or past. Key the component by the run's id. */
export function useRunEvents(runId: string): RunFeed {
  const [feed, setFeed] = useState<RunFeed>({ events: [], connection: 'connecting' });

  useEffect(() => {
    const leaving = new AbortController();
    const { signal } = leaving;
    const events: RunEvent[] = [];
    let gathering: number | undefined;

    function show(changes?: Partial<RunFeed>): void {
      clearTimeout(gathering);
      gathering = undefined;
      if (!signal.aborted) setFeed((last) => ({ ...last, ...changes, events: [...events] }));
    }
    async function follow(): Promise<void> {
      const onConnection = (connection: RunFeed['connection']): void => show({ connection });
      for await (const event of client.events(runId, { signal, onConnection })) {
        events.push(event);
        gathering ??= window.setTimeout(() => show(), GATHER_MS);
      }
    }
    follow().then(
      () => show({ connection: 'ended' }),
      (error: Error) => show({ connection: 'ended', error }),
    );
    return () => leaving.abort();
  }, [runId]);

  return feed;
}
