// With a stream each, N seats that each send a message would receive N² over the network.
import { setImmediate as nextLoop } from 'node:timers/promises';
import {
  followSession,
  type FollowOptions,
  type SequencedEnvelope,
} from '../../../lib/macp/follow-session';
import type { RuntimeClient } from '../../../lib/macp/runtime-client';

/** A seat that is far behind lets the process answer its host after this many messages. */
const MESSAGES_PER_TURN = 50;

interface SharedSession {
  entries: SequencedEnvelope[];
  /** The seats that are reading, oldest first. */
  readers: Set<FollowOptions>;
  /** Resumes the seats that have read every entry. */
  waiting: (() => void)[];
  stop: AbortController;
  ending?: { error?: unknown };
}

const sessions = new Map<string, SharedSession>();

/** Like `followSession` from the first message, with one stream for all of this process's seats. */
export async function* followSharedSession(
  client: RuntimeClient,
  sessionId: string,
  options: Omit<FollowOptions, 'afterSequence'>,
): AsyncGenerator<SequencedEnvelope, void> {
  const { signal } = options;
  if (signal?.aborted) return;
  const known = sessions.get(sessionId);
  const shared = known && !known.ending ? known : newSharedSession();
  sessions.set(sessionId, shared);
  shared.readers.add(options);
  if (shared !== known) void read(shared, client, sessionId, options);

  let wake: (() => void) | undefined;
  // Also called on abort, because a seat whose handler is stuck never resumes this generator.
  function leave(): void {
    wake?.();
    if (!shared.readers.delete(options) || shared.readers.size > 0) return;
    shared.stop.abort();
    if (sessions.get(sessionId) === shared) sessions.delete(sessionId);
  }
  signal?.addEventListener('abort', leave, { once: true });
  try {
    for (let next = 0; !signal?.aborted;) {
      const entry = shared.entries[next];
      if (entry) {
        // A handler may change the bytes that it is given.
        const payload = Buffer.from(entry.envelope.payload);
        yield { sequence: entry.sequence, envelope: { ...entry.envelope, payload } };
        if (++next % MESSAGES_PER_TURN === 0) await nextLoop();
      } else if (shared.ending) {
        if ('error' in shared.ending) throw shared.ending.error;
        return;
      } else {
        await new Promise<void>((resolve) => shared.waiting.push((wake = resolve)));
      }
    }
  } finally {
    signal?.removeEventListener('abort', leave);
    leave();
  }
}

function newSharedSession(): SharedSession {
  return { entries: [], readers: new Set(), waiting: [], stop: new AbortController() };
}

async function read(
  shared: SharedSession,
  client: RuntimeClient,
  sessionId: string,
  first: FollowOptions,
): Promise<void> {
  const { readers, waiting } = shared;
  const wakeAll = (): void => waiting.splice(0).forEach((wake) => wake());
  const entries = followSession(client, sessionId, {
    ...first,
    signal: shared.stop.signal,
    // The newest seat's token expires last.
    token: async () => {
      const { token } = [...readers].at(-1) ?? first;
      return typeof token === 'string' ? token : await token();
    },
    onDisconnect: (error) => readers.forEach((each) => each.onDisconnect?.(error)),
    onReconnect: () => readers.forEach((each) => each.onReconnect?.()),
  });
  try {
    for await (const entry of entries) {
      shared.entries.push(entry);
      wakeAll();
    }
    shared.ending = {};
  } catch (error) {
    shared.ending = { error };
  }
  wakeAll();
}
