import { EventEmitter, on } from 'node:events';
import type { Logger } from '../config/log';
import type { Envelope } from '../macp/generated/macp/v1/envelope_pb';
import { decodePayload } from '../macp/payloads';
import { isTransient } from '../macp/runtime-errors';
import { asText } from '../run/json';
import { isSessionOver, type SessionSnapshot } from '../run/observation';
import { backOff, retry } from '../util/retry';
import type { SessionCursor } from './catch-up';
import { hasHistory } from './history';
import type { RuntimeAccess } from './runtime-access';
import { readSession, toSnapshot } from './snapshot';

/** Ambient messages are MACP Signals and Progress, which the runtime broadcasts but never stores. */
interface AmbientListener {
  onEnvelope(envelope: Envelope): void;
  /** The feed was disconnected, so some envelopes may be lost. */
  onGap(): void;
}

/**
 * The runtime's state feed and Signal feed. Each is read once per process, and split by session.
 */
export interface RuntimeFeeds {
  /** Yields the session's current state (undefined if it does not exist yet), then each change. */
  states(sessionId: string, signal: AbortSignal): AsyncGenerator<SessionSnapshot | undefined, void>;
  /** The session's Signals and Progress, starting with the recent ones after `afterAmbientId`. */
  ambient(cursor: SessionCursor, listener: AmbientListener, signal: AbortSignal): void;
  /** When the connection to the runtime was made. Undefined while disconnected. */
  connectedSince(): number | undefined;
  /**
   * Whether the runtime keeps an ended session's messages. For an outside runtime, undefined until
   * a session has been resolved or cancelled on this connection.
   */
  keepsHistory(): boolean | undefined;
  close(): void;
}

/**
 * Recent envelopes are buffered, since agents may send before an observer starts or between two
 * observers.
 */
const BACKLOG = { envelopes: 2000, bytes: 16 * 1024 * 1024 };

/** `onConnect` is called on the first connection to the runtime, and on each reconnection. */
export function openFeeds(
  runtime: RuntimeAccess,
  log: Logger,
  onConnect: (closing: AbortSignal) => void,
): RuntimeFeeds {
  const closing = new AbortController();
  const options = { ...runtime.asObserver, signal: closing.signal };
  const bus = new EventEmitter().setMaxListeners(0);
  const backlog: { sessionId: string; envelope: Envelope }[] = [];
  let backlogBytes = 0;
  let connectedSince: number | undefined;
  let keepsHistory: boolean | undefined;
  /** Cached so that a new observer need not call the runtime. */
  const openSessions = new Map<string, SessionSnapshot>();

  async function readWithReconnect<Item>(
    open: (onOpen: () => void) => AsyncIterable<Item>,
    onItem: (item: Item) => void,
    onReopen = (): void => undefined,
  ): Promise<void> {
    let failures = 0;
    const onOpen = (): void => {
      if (failures > 0) onReopen();
      failures = 0;
      connectedSince = Date.now();
    };
    while (!closing.signal.aborted) {
      try {
        for await (const item of open(onOpen)) onItem(item);
      } catch (err) {
        if (failures === 0) log.warn({ err }, 'lost a feed from the runtime; reconnecting');
      }
      connectedSince = undefined;
      await backOff(failures++, closing.signal);
    }
  }

  function onAmbient(envelope: Envelope): void {
    const sessionId =
      envelope.sessionId || asText(decodePayload(envelope).payload.correlationSessionId);
    if (!sessionId) return;
    backlog.push({ sessionId, envelope });
    backlogBytes += envelope.payload.length;
    while (backlog.length > BACKLOG.envelopes || backlogBytes > BACKLOG.bytes) {
      backlogBytes -= backlog.shift()?.envelope.payload.length ?? 0;
    }
    bus.emit(`ambient ${sessionId}`, envelope);
  }

  function onState(sessionId: string, session: SessionSnapshot): void {
    if (!isSessionOver(session.state)) openSessions.set(sessionId, session);
    // A session that ended before this connection may have ended under other settings.
    else if (openSessions.delete(sessionId)) void learnFromEnded(sessionId, session);
    bus.emit(`state ${sessionId}`, session);
  }

  /** The runtime does not report whether it compacts, so an ended session is read back. */
  async function learnFromEnded(sessionId: string, { state }: SessionSnapshot): Promise<void> {
    if (runtime.archive || keepsHistory !== undefined) return;
    // Even a runtime that compacts keeps the history of a session that a request found expired.
    if (state === 'SESSION_STATE_EXPIRED') return;
    const isKept = await hasHistory(runtime, sessionId, 0, closing.signal);
    keepsHistory ??= isKept;
  }

  // On connecting, the runtime repeats the state of every session that it holds.
  void readWithReconnect(
    (onOpen) =>
      runtime.client.watchSessions({
        ...options,
        onOpen() {
          onOpen();
          openSessions.clear();
          keepsHistory = undefined;
          onConnect(closing.signal);
        },
      }),
    ({ session }) => session && onState(session.sessionId, toSnapshot(session)),
  );
  void readWithReconnect(
    (onOpen) => runtime.client.watchSignals({ ...options, onOpen }),
    onAmbient,
    () => bus.emit('gap'),
  );

  function readWithRetry(sessionId: string, signal: AbortSignal) {
    const read = () => {
      signal.throwIfAborted();
      return readSession(runtime, sessionId);
    };
    return retry(read, { isRetryable: isTransient, signal });
  }

  return {
    async *states(sessionId, signal) {
      if (signal.aborted) return;
      const changes = on(bus, `state ${sessionId}`, { signal });
      try {
        yield openSessions.get(sessionId) ?? (await readWithRetry(sessionId, signal));
        for await (const [snapshot] of changes) yield snapshot as SessionSnapshot;
      } catch (error) {
        if (!signal.aborted) throw error;
      } finally {
        await changes.return?.();
      }
    },
    ambient({ sessionId, afterAmbientId }, listener, signal) {
      if (signal.aborted) return;
      const onEnvelope = (envelope: Envelope): void => listener.onEnvelope(envelope);
      const onGap = (): void => listener.onGap();
      const recent = backlog.flatMap((entry) =>
        entry.sessionId === sessionId ? entry.envelope : [],
      );
      const lastRecorded = recent.findIndex(({ messageId }) => messageId === afterAmbientId);
      recent.slice(lastRecorded + 1).forEach(onEnvelope);
      bus.on(`ambient ${sessionId}`, onEnvelope).on('gap', onGap);
      signal.addEventListener(
        'abort',
        () => {
          bus.off(`ambient ${sessionId}`, onEnvelope).off('gap', onGap);
        },
        { once: true },
      );
    },
    connectedSince: () => connectedSince,
    keepsHistory: () => runtime.archive !== undefined || keepsHistory,
    close: () => closing.abort(),
  };
}
