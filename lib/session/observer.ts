import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { followSession } from '../macp/follow-session';
import { isHistoryGone } from '../macp/runtime-errors';
import { isSessionOver, note, type SessionSnapshot } from '../run/observation';
import {
  catchUp,
  gapNote,
  MAX_BACKLOG,
  reportSession,
  type SessionCursor,
  type SessionReading,
} from './catch-up';
import type { RuntimeFeeds } from './feeds';
import { sight } from './observed-message';

/** Signals cannot be made to wait, so past this backlog they are dropped, and the gap is marked. */
const MAX_AMBIENT_BACKLOG = 10 * MAX_BACKLOG;

/** The runtime says that a session is resolved first, and may never broadcast its Commitment. */
const COMMITMENT_DUE_MS = 1000;

export interface ObserveOptions extends SessionCursor {
  /** The session has been opened, so its absence means that it is lost, not that it is to come. */
  isOpened: boolean;
  /** How long to wait for a session that is to come. Default: until `signal` aborts. */
  opensWithinMs?: number;
  signal: AbortSignal;
}

export function signalGap(sessionId: string, why: string): ReturnType<typeof gapNote> {
  const detail = `Signals and Progress may be missing here: ${why}, and the runtime keeps none.`;
  return gapNote(sessionId, randomUUID(), 'signals', detail);
}

/** Reports all that happens in a session, until it is over or `signal` aborts. */
export async function observe(
  reading: SessionReading,
  feeds: RuntimeFeeds,
  { isOpened, opensWithinMs, signal, ...cursor }: ObserveOptions,
): Promise<void> {
  const done = new AbortController();
  const watching = AbortSignal.any([signal, done.signal]);
  const states = feeds.states(cursor.sessionId, watching);
  const isTimed = !isOpened && opensWithinMs !== undefined;
  const patience = isTimed ? setTimeout(() => done.abort(), opensWithinMs) : undefined;
  try {
    let { value: session, done: aborted } = await states.next();
    while (!session && !isOpened && !aborted)
      ({ value: session, done: aborted } = await states.next());
    clearTimeout(patience);
    if (aborted) return;

    let committed = false;
    if (session) {
      await reportSession(reading, session);
      const outcomes = [
        reportMessages(reading, feeds, cursor, session, watching),
        reportStates(reading, states, session, watching),
      ];
      committed = await Promise.race(outcomes);
      done.abort();
      await Promise.all(outcomes);
    }
    if (!committed && !signal.aborted) await catchUp(reading, cursor);
    await reading.reporter.flush();
  } finally {
    clearTimeout(patience);
    done.abort();
  }
}

/** Ends when the session is over and its stream has shown no Commitment. */
async function reportStates(
  { reporter }: SessionReading,
  changes: AsyncIterable<SessionSnapshot | undefined>,
  first: SessionSnapshot,
  signal: AbortSignal,
): Promise<false> {
  async function over({ state }: SessionSnapshot): Promise<false> {
    if (state !== 'SESSION_STATE_RESOLVED') return false;
    return sleep(COMMITMENT_DUE_MS, false as const, { signal }).catch(() => false as const);
  }
  if (isSessionOver(first.state)) return over(first);
  let known = first;
  for await (const session of changes) {
    if (!session) continue;
    if (isSessionOver(session.state)) return over(session);
    if (session.state === known.state && session.expiresAtUnixMs === known.expiresAtUnixMs)
      continue;
    known = session;
    reporter.add({ kind: 'session', at: new Date().toISOString(), session });
  }
  return false;
}

/** Moves `cursor` on as it goes. Says whether it reached the Commitment. */
async function reportMessages(
  reading: SessionReading,
  feeds: RuntimeFeeds,
  cursor: SessionCursor,
  session: SessionSnapshot,
  signal: AbortSignal,
): Promise<boolean> {
  const { runtime, reporter } = reading;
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

  // Signals come after the SessionStart, even those that were waiting in the feed.
  const hearAmbient = (): void => reportAmbient(reading, feeds, cursor, session, signal);
  if (cursor.afterSequence > 0) hearAmbient();
  try {
    for await (const { sequence, envelope } of envelopes) {
      reporter.add(sight(runId, envelope, sequence));
      cursor.afterSequence = sequence;
      if (envelope.messageType === 'Commitment') return true;
      if (sequence === 1) hearAmbient();
      if (reporter.backlog() > MAX_BACKLOG) await reporter.flush();
    }
  } catch (error) {
    if (!isHistoryGone(error)) throw error;
  }
  return false;
}

function reportAmbient(
  { reporter }: SessionReading,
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
        if (!dropping) reporter.add(sight(runId, envelope));
        else if (!wasDropping) reporter.add(signalGap(sessionId, 'they came too fast to record'));
      },
      onGap: () => reporter.add(signalGap(sessionId, 'the connection to the runtime broke')),
    },
    signal,
  );
}
