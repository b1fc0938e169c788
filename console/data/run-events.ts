import { useDocumentVisibility } from '@mantine/hooks';
import { useEffect, useRef, useState } from 'react';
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
  const received = useRef<RunEvent[]>([]);
  // A browser opens six connections to a server, so tabs in the background give theirs up.
  const isVisible = useDocumentVisibility() === 'visible';
  const isFollowing = isVisible && feed.connection !== 'ended';

  useEffect(() => {
    if (!isFollowing) return;
    const leaving = new AbortController();
    const { signal } = leaving;
    const events = received.current;
    let gathering: number | undefined;

    function show(changes?: Partial<RunFeed>): void {
      clearTimeout(gathering);
      gathering = undefined;
      if (!signal.aborted) setFeed((last) => ({ ...last, ...changes, events: [...events] }));
    }
    async function follow(): Promise<void> {
      const onConnection = (connection: RunFeed['connection']): void => show({ connection });
      const afterSeq = events.at(-1)?.seq;
      for await (const event of client.events(runId, { afterSeq, signal, onConnection })) {
        if (signal.aborted) return;
        events.push(event);
        gathering ??= window.setTimeout(() => show(), GATHER_MS);
      }
    }
    follow().then(
      () => show({ connection: 'ended' }),
      (error: Error) => show({ connection: 'ended', error }),
    );
    return () => leaving.abort();
  }, [runId, isFollowing]);

  return feed;
}
