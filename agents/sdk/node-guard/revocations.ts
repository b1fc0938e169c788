import { parseRevocation, type Revocation } from '../../../lib/guard/revocation';
import type { RuntimeClient } from '../../../lib/macp/runtime-client';
import { isTransient } from '../../../lib/macp/runtime-errors';
import { backOff } from '../../../lib/util/retry';
import type { SessionConnection } from '../node';

interface Listener extends Revocation {
  token: string;
  onRevoked(): void;
}

interface SignalFeed {
  listeners: Set<Listener>;
  opened: Promise<void>;
  closing: AbortController;
}

/** The runtime's feed has the MACP Signals of every session, so a process's runs share one. */
const feeds = new Map<RuntimeClient, SignalFeed>();

/** Resolves once the feed is open. Listens until the agent leaves the run. */
export function listenForRevocation(
  { client, sessionId, token, signal }: SessionConnection,
  participantId: string,
  onRevoked: () => void,
): Promise<void> {
  const listener = { sessionId, participantId, token, onRevoked };
  const feed = feeds.get(client) ?? openFeed(client, listener);
  feeds.set(client, feed);
  feed.listeners.add(listener);
  signal.addEventListener(
    'abort',
    () => {
      feed.listeners.delete(listener);
      if (feed.listeners.size > 0) return;
      feeds.delete(client);
      feed.closing.abort();
    },
    { once: true },
  );
  return feed.opened;
}

function openFeed(client: RuntimeClient, first: Listener): SignalFeed {
  const listeners = new Set([first]);
  const closing = new AbortController();
  const { signal } = closing;

  async function readLoop(onOpen: () => void, onRefused: (e: unknown) => void): Promise<void> {
    for (let failures = 0; !signal.aborted; failures++) {
      const { token } = [...listeners].at(-1) ?? first;
      try {
        for await (const envelope of client.watchSignals({ token, signal, onOpen })) {
          failures = 0;
          const revoked = parseRevocation(envelope);
          if (!revoked) continue;
          for (const listener of listeners) {
            const isSession = listener.sessionId === revoked.sessionId;
            if (isSession && listener.participantId === revoked.participantId) listener.onRevoked();
          }
        }
      } catch (error) {
        if (!signal.aborted && !isTransient(error)) onRefused(error);
      }
      await backOff(failures, signal);
    }
  }
  const opened = new Promise<void>((resolve, reject) => void readLoop(resolve, reject));
  return { listeners, opened, closing };
}
