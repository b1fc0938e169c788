import { foldEvents } from '../../../lib/run/fold';
import type { RunState } from '../../../lib/run/state';
import { eventPages, readState } from '../../../lib/store/events/read';
import type { Store } from '../../../lib/store/store';
import { eventFrames, sseFrame } from '../../http/sse';

/** A run's newest events and the state after them, read and encoded once for all its streams. */
interface RunUpdate {
  /** `events` covers the range after `afterSeq`, up to and including `lastSeq`. */
  afterSeq: number;
  lastSeq: number;
  events: Buffer;
  snapshot: Buffer;
}

interface Broadcast {
  /** Undefined until the run has been read. */
  latest?: RunUpdate;
  /** Set when a store read fails. Streams should then close, so that their clients reconnect. */
  failure?: { error: unknown };
  listeners: Set<() => void>;
}

/** Joins a run's broadcast until `signal` aborts. `notify` is called after every change. */
type JoinBroadcast = (runId: string, notify: () => void, signal: AbortSignal) => Broadcast;

export function createRunBroadcasts(store: Store): JoinBroadcast {
  const byRunId = new Map<string, { broadcast: Broadcast; end: () => void }>();

  function start(runId: string): { broadcast: Broadcast; end: () => void } {
    const broadcast: Broadcast = { listeners: new Set() };
    let state: RunState | undefined;
    let reading = Promise.resolve();
    let isReadQueued = false;

    function publish(afterSeq: number, events: string, newState: RunState): void {
      state = newState;
      const snapshot = Buffer.from(sseFrame('snapshot', newState));
      const lastSeq = newState.timeline.latestSeq;
      broadcast.latest = { afterSeq, lastSeq, events: Buffer.from(events), snapshot };
      for (const notify of broadcast.listeners) notify();
    }

    async function read(): Promise<void> {
      isReadQueued = false;
      if (!state) {
        const initial = await readState(store, runId);
        return publish(initial.timeline.latestSeq, '', initial);
      }
      for await (const page of eventPages(store, runId, { afterSeq: state.timeline.latestSeq })) {
        publish(state.timeline.latestSeq, eventFrames(page), foldEvents(state, page));
      }
    }

    function queueRead(): void {
      if (isReadQueued) return;
      isReadQueued = true;
      reading = reading.then(read).catch((error: unknown) => {
        broadcast.failure = { error };
        end();
        for (const notify of broadcast.listeners) notify();
      });
    }

    const unwatch = store.watch(runId, queueRead);
    function end(): void {
      unwatch();
      if (byRunId.get(runId)?.broadcast === broadcast) byRunId.delete(runId);
    }
    queueRead();
    return { broadcast, end };
  }

  return (runId, notify, signal) => {
    const entry = byRunId.get(runId) ?? start(runId);
    byRunId.set(runId, entry);
    const { listeners } = entry.broadcast;
    listeners.add(notify);
    const leave = (): void => {
      listeners.delete(notify);
      if (listeners.size === 0) entry.end();
      notify();
    };
    if (signal.aborted) leave();
    else signal.addEventListener('abort', leave, { once: true });
    return entry.broadcast;
  };
}
