import { foldEvents } from '../../../lib/run/fold';
import type { RunState } from '../../../lib/run/state';
import { eventPages, readState } from '../../../lib/store/events/read';
import type { Store } from '../../../lib/store/store';
import { eventFrames, frame } from '../../http/sse';

/** A run's newest events and the state after them, read and encoded once for all its streams. */
interface Bulletin {
  /** `events` holds those after `afterSeq`, up to `lastSeq`. */
  afterSeq: number;
  lastSeq: number;
  events: Buffer;
  snapshot: Buffer;
}

interface Broadcast {
  /** Undefined until the run has been read. */
  latest?: Bulletin;
  /** The store failed. The broadcast is over, and its streams should end so that clients resume. */
  failure?: { error: unknown };
  listeners: Set<() => void>;
}

/** Joins a run's broadcast until `signal` aborts. `wake` is called whenever it has changed. */
type JoinBroadcast = (runId: string, wake: () => void, signal: AbortSignal) => Broadcast;

export function runBroadcasts(store: Store): JoinBroadcast {
  const live = new Map<string, { broadcast: Broadcast; end: () => void }>();

  function begin(runId: string): { broadcast: Broadcast; end: () => void } {
    const broadcast: Broadcast = { listeners: new Set() };
    let state: RunState | undefined;
    let reading = Promise.resolve();
    let isReadDue = false;

    function publish(afterSeq: number, events: string, after: RunState): void {
      state = after;
      const snapshot = Buffer.from(frame('snapshot', after));
      const lastSeq = after.timeline.latestSeq;
      broadcast.latest = { afterSeq, lastSeq, events: Buffer.from(events), snapshot };
      for (const wake of broadcast.listeners) wake();
    }

    async function read(): Promise<void> {
      isReadDue = false;
      if (!state) {
        const first = await readState(store, runId);
        return publish(first.timeline.latestSeq, '', first);
      }
      for await (const page of eventPages(store, runId, { afterSeq: state.timeline.latestSeq })) {
        publish(state.timeline.latestSeq, eventFrames(page), foldEvents(state, page));
      }
    }

    function readSoon(): void {
      if (isReadDue) return;
      isReadDue = true;
      reading = reading.then(read).catch((error: unknown) => {
        broadcast.failure = { error };
        end();
        for (const wake of broadcast.listeners) wake();
      });
    }

    const unwatch = store.watch(runId, readSoon);
    function end(): void {
      unwatch();
      if (live.get(runId)?.broadcast === broadcast) live.delete(runId);
    }
    readSoon();
    return { broadcast, end };
  }

  return (runId, wake, signal) => {
    const entry = live.get(runId) ?? begin(runId);
    live.set(runId, entry);
    const { listeners } = entry.broadcast;
    listeners.add(wake);
    const leave = (): void => {
      listeners.delete(wake);
      if (listeners.size === 0) entry.end();
      wake();
    };
    if (signal.aborted) leave();
    else signal.addEventListener('abort', leave, { once: true });
    return entry.broadcast;
  };
}
