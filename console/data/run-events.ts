import { useDocumentVisibility } from '@mantine/hooks';
import { useEffect, useRef, useState } from 'react';
import type { RunEvent } from '../../lib/run/event';
import { client } from './api';

export interface RunFeed {
  events: RunEvent[];
  connection: 'connecting' | 'open' | 'reconnecting' | 'ended';
  error?: Error;
}

/** Events that arrive within this time cause a single render. */
const RENDER_DELAY_MS = 60;

/** Streams a run's past and live events. The calling component must use the run's id as its key. */
export function useRunEvents(runId: string): RunFeed {
  const [feed, setFeed] = useState<RunFeed>({ events: [], connection: 'connecting' });
  const received = useRef<RunEvent[]>([]);
  // Browsers allow six connections per server, so a background tab closes its stream.
  const isVisible = useDocumentVisibility() === 'visible';
  const isFollowing = isVisible && feed.connection !== 'ended';

  useEffect(() => {
    if (!isFollowing) return;
    const controller = new AbortController();
    const { signal } = controller;
    const events = received.current;
    let renderTimer: number | undefined;

    function flush(changes?: Partial<RunFeed>): void {
      clearTimeout(renderTimer);
      renderTimer = undefined;
      if (!signal.aborted) setFeed((last) => ({ ...last, ...changes, events: [...events] }));
    }
    async function follow(): Promise<void> {
      const onConnection = (connection: RunFeed['connection']): void => flush({ connection });
      const afterSeq = events.at(-1)?.seq;
      for await (const event of client.events(runId, { afterSeq, signal, onConnection })) {
        if (signal.aborted) return;
        events.push(event);
        renderTimer ??= window.setTimeout(() => flush(), RENDER_DELAY_MS);
      }
    }
    follow().then(
      () => flush({ connection: 'ended' }),
      (error: Error) => flush({ connection: 'ended', error }),
    );
    return () => controller.abort();
  }, [runId, isFollowing]);

  return feed;
}
