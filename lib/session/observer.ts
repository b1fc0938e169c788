import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { followSession } from '../macp/follow-session';
import { isHistoryGone } from '../macp/runtime-errors';
import { isSessionOver, note, type SessionSnapshot } from '../run/observation';
import { backOff } from '../util/retry';
import {
  catchUp,
  gapNote,
  MAX_BACKLOG,
  reportSession,
  type ReportDeps,
  type SessionCursor,
} from './catch-up';
import type { RuntimeFeeds } from './feeds';
import { hasHistory } from './history';
import { toObservation } from './observed-message';

/**
 * MACP Signals have no backpressure. Above this backlog they are dropped, and a gap is reported.
 */
const MAX_AMBIENT_BACKLOG = 10 * MAX_BACKLOG;

/**
 * The runtime reports a session as resolved before it broadcasts the Commitment, and may never
 * broadcast it.
 */
const COMMITMENT_WAIT_MS = 1000;

/** How long the stream of a compacted session gets to deliver its remaining messages. */
const DRAIN_MS = 10_000;

export interface ObserveOptions extends SessionCursor {
  /** The session has been opened, so a missing session is lost, not pending. */
  isOpened: boolean;
  /** How long to wait for the session to open. Default: until `signal` aborts. */
  opensWithinMs?: number;
  /** Called for each message of the history. From the first on, the observer is subscribed. */
  onMessage?: () => void;
  signal: AbortSignal;
}

export function signalGapNote(sessionId: string, reason: string): ReturnType<typeof gapNote> {
  const detail = `Signals and Progress may be missing here: ${reason}, and the runtime keeps none.`;
  return gapNote(sessionId, randomUUID(), 'signals', detail);
}

/** Reports everything that happens in a session, until it is over or `signal` aborts. */
export async function observe(
  deps: ReportDeps,
  feeds: RuntimeFeeds,
  { isOpened, opensWithinMs, onMessage, signal, ...cursor }: ObserveOptions,
): Promise<void> {
  const done = new AbortController();
  const observing = AbortSignal.any([signal, done.signal]);
  const states = feeds.states(cursor.sessionId, observing);
  const hasOpenTimeout = !isOpened && opensWithinMs !== undefined;
  const openTimer = hasOpenTimeout ? setTimeout(() => done.abort(), opensWithinMs) : undefined;
  try {
    let { value: session, done: aborted } = await states.next();
    while (!session && !isOpened && !aborted)
      ({ value: session, done: aborted } = await states.next());
    clearTimeout(openTimer);
    if (aborted) return;

    let committed = false;
    if (session) {
      await reportSession(deps, session);
      const outcomes = [
        reportMessages(deps, feeds, cursor, session, observing, onMessage),
        reportStates(deps, states, session, observing).then(() => drain(deps, cursor, observing)),
      ];
      committed = await Promise.race(outcomes);
      done.abort();
      await Promise.all(outcomes);
    }
    if (!committed && !signal.aborted) await catchUp(deps, cursor);
    await deps.reporter.flush();
  } finally {
    clearTimeout(openTimer);
    done.abort();
  }
}

/**
 * Reports state changes. Resolves when the session is over, after a wait for its Commitment if it
 * is resolved.
 */
async function reportStates(
  { reporter }: ReportDeps,
  changes: AsyncIterable<SessionSnapshot | undefined>,
  first: SessionSnapshot,
  signal: AbortSignal,
): Promise<false> {
  async function onSessionOver({ state }: SessionSnapshot): Promise<false> {
    if (state !== 'SESSION_STATE_RESOLVED') return false;
    return sleep(COMMITMENT_WAIT_MS, false as const, { signal }).catch(() => false as const);
  }
  if (isSessionOver(first.state)) return onSessionOver(first);
  let known = first;
  for await (const session of changes) {
    if (!session) continue;
    if (isSessionOver(session.state)) return onSessionOver(session);
    if (session.state === known.state && session.expiresAtUnixMs === known.expiresAtUnixMs)
      continue;
    known = session;
    reporter.add({ kind: 'session', at: new Date().toISOString(), session });
  }
  return false;
}

/**
 * Runs `act` with the observer subscribed, and goes on observing until the session is over. For a
 * step that ends a session which has no other observer.
 */
export async function observeDuring(
  deps: ReportDeps,
  feeds: RuntimeFeeds,
  { signal, ...cursor }: SessionCursor & { signal: AbortSignal },
  act: () => Promise<void>,
): Promise<void> {
  const done = new AbortController();
  let onMessage = (): void => undefined;
  const subscribed = new Promise<void>((resolve) => (onMessage = resolve));
  const observing = observe(deps, feeds, {
    ...cursor,
    // The last recorded message is read again, to show that the subscription is open.
    afterSequence: Math.max(cursor.afterSequence - 1, 0),
    isOpened: true,
    onMessage,
    signal: AbortSignal.any([signal, done.signal]),
  });
  try {
    await Promise.race([subscribed, observing]);
    signal.throwIfAborted();
    await act();
    await observing;
  } finally {
    done.abort();
    await observing.catch(() => undefined);
  }
}

/** Waits while an ended session has messages after `cursor` that only the open stream still has. */
async function drain(
  { runtime }: ReportDeps,
  cursor: SessionCursor,
  signal: AbortSignal,
): Promise<false> {
  const deadline = Date.now() + DRAIN_MS;
  for (let reads = 0; !runtime.archive && !signal.aborted && Date.now() < deadline; reads += 1) {
    if ((await hasHistory(runtime, cursor.sessionId, cursor.afterSequence, signal)) !== false)
      break;
    await backOff(reads, signal);
  }
  return false;
}

/** Reports messages and advances `cursor`. Returns whether it reached the Commitment. */
async function reportMessages(
  deps: ReportDeps,
  feeds: RuntimeFeeds,
  cursor: SessionCursor,
  session: SessionSnapshot,
  signal: AbortSignal,
  onMessage?: () => void,
): Promise<boolean> {
  const { runtime, reporter, config } = deps;
  const { runId, sessionId } = cursor;
  const noteStream = (status: string, detail?: string): void => {
    const subject = { kind: 'session', id: sessionId };
    const event = { type: 'session.stream.opened', subject, data: { status, detail } };
    reporter.add(note(randomUUID(), event));
  };
  const envelopes = followSession(runtime.client, sessionId, {
    ...runtime.asObserver,
    afterSequence: cursor.afterSequence,
    signal,
    onDisconnect: (error) => noteStream('reconnecting', error?.message),
    onReconnect: () => noteStream('recovered'),
  });

  // MACP Signals are reported after the SessionStart, even those already buffered in the feed.
  const startAmbient = (): void => reportAmbient(deps, feeds, cursor, session, signal);
  if (cursor.afterSequence > 0) startAmbient();
  try {
    for await (const { sequence, envelope } of envelopes) {
      reporter.add(toObservation(runId, envelope, sequence, config));
      cursor.afterSequence = sequence;
      onMessage?.();
      if (envelope.messageType === 'Commitment') return true;
      if (sequence === 1) startAmbient();
      if (reporter.backlog() > MAX_BACKLOG) await reporter.flush();
    }
  } catch (error) {
    if (!isHistoryGone(error)) throw error;
  }
  return false;
}

function reportAmbient(
  { reporter, config }: ReportDeps,
  feeds: RuntimeFeeds,
  cursor: SessionCursor,
  { participants, initiator }: SessionSnapshot,
  signal: AbortSignal,
): void {
  const { runId, sessionId } = cursor;
  // Anyone with a token can send a Signal that names any session.
  const members = new Set([...participants, initiator]);
  let dropping = false;
  feeds.ambient(
    cursor,
    {
      onEnvelope(envelope) {
        if (!members.has(envelope.sender)) return;
        const wasDropping = dropping;
        dropping = reporter.backlog() > (dropping ? MAX_BACKLOG : MAX_AMBIENT_BACKLOG);
        if (!dropping) reporter.add(toObservation(runId, envelope, undefined, config));
        else if (!wasDropping)
          reporter.add(signalGapNote(sessionId, 'they came too fast to record'));
      },
      onGap: () => reporter.add(signalGapNote(sessionId, 'the connection to the runtime broke')),
    },
    signal,
  );
}
